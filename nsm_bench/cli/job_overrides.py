"""List each run's overrides as Hydra would, for .hydra/overrides.yaml and for `HydraConfig`."""

from collections.abc import Sequence
from dataclasses import replace

from nsm_bench.cli.overrides import Overrides
from nsm_bench.config.hydra_grammar import format_sweep_values
from nsm_bench.config.resolve import ResolvedConfig
from nsm_bench.support.keys.settings import format_value


def with_typed_overrides(resolved: ResolvedConfig, overrides: Overrides) -> ResolvedConfig:
    """Return a single run's config with the overrides as they were typed."""
    return replace(resolved, overrides=_without_hydra_settings(overrides.arguments))


class SweepOverrides:
    """Rewrites the overrides of a sweep's jobs in the words of the command line."""

    def __init__(self, overrides: Overrides) -> None:
        params = overrides.hydra["sweeper"].get("params") or {}
        arguments = [*(f"{key}={text}" for key, text in params.items()), *overrides.arguments]
        self._typed: dict[str, str] = {}  # such as "mu=0.5": "++mu=1/2"
        for argument in _without_hydra_settings(arguments):
            typed_key, _, text = argument.partition("=")
            key = typed_key.lstrip("+")
            values, texts = overrides.values.get(key, []), format_sweep_values(text)
            if len(texts) != len(values):
                texts = [str(v) if isinstance(v, float) else format_value(v) for v in values]
            for value, value_text in zip(values, texts, strict=True):
                self._typed[f"{key}={format_value(value)}"] = f"{typed_key}={value_text}"

    def apply(self, resolved: ResolvedConfig) -> ResolvedConfig:
        """Return the job's config with those of its overrides that the user gave."""
        plain = (override.lstrip("+") for override in resolved.overrides)
        return replace(resolved, overrides=[self._typed[o] for o in plain if o in self._typed])


def _without_hydra_settings(arguments: Sequence[str]) -> list[str]:
    return [text for text in arguments if not text.lstrip("+").startswith(("hydra.", "hydra/"))]
