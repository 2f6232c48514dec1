"""Turn settings into a checked experiment, and into the config that is recorded with it.

`cli/run.py` and the API call `resolve`. Next, `runner/run_directory.py` runs the result.
"""

import json
from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

from nsm_bench.config.composition import Composition
from nsm_bench.config.defaults import is_shipped
from nsm_bench.config.experiment import Experiment
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.targets import build_component, custom_parameters
from nsm_bench.game.algorithm import Algorithm
from nsm_bench.schedules import Constant
from nsm_bench.support.keys.kinds import parse_all
from nsm_bench.support.keys.settings import EXTRA_KEYS, GROUPS, flatten, format_value, to_json


@dataclass(frozen=True)
class ResolvedConfig:
    """A checked experiment, with the config to record for it and the warnings to show."""

    experiment: Experiment
    config: dict[str, Any]  # what summary.json records; it leaves out where results go
    warnings: list[str]
    no_effect_warnings: list[str]  # the warnings that are about a key without effect
    targets: dict[str, str]  # the _target_ of each group whose option is in the user's files
    config_folder: str | None  # hydra.output_subdir
    overrides: list[str]  # the settings, as Hydra's callbacks expect them

    @property
    def recorded(self) -> dict[str, Any]:
        """The config as it is read back from summary.json, with JSON's types only."""
        return dict(json.loads(to_json(self.config)))

    def ignores(self, key: str) -> bool:
        """Return whether the key has no effect on this run, or belongs to an option not chosen."""
        is_absent = key.partition(".")[0] in GROUPS and key not in flatten(self.config)
        return is_absent or key in self.experiment.ignored_keys()

    @property
    def defaulted(self) -> list[str]:
        """The keys of the config whose values are defaults in the user's code."""
        pairs = zip(GROUPS, self.experiment.components, strict=True)
        return [f"{group}.{key}" for group, member in pairs for key in member.recorded_defaults()]

    def standalone_config(self) -> dict[str, Any]:
        """Return the config in a form that needs none of the user's YAML files."""
        return self.config | {g: self.config[g] | {"_target_": t} for g, t in self.targets.items()}


def resolve(
    settings: Mapping[str, Any], config_files: ConfigFiles, other_jobs_keys: Container[str] = ()
) -> ResolvedConfig:
    """Merge the settings with the YAML files, check every value, and build the experiment.

    `other_jobs_keys` are keys that other jobs of the same sweep accept. If this job does not accept
    one of them, that causes a warning instead of an error.
    """
    composed = Composition(settings, config_files)
    values, unused_keys = composed.values, composed.unused_keys(other_jobs_keys)
    warnings = composed.interpolate()

    top_level = parse_all(Experiment, values)
    components: dict[str, Any] = {}
    config: dict[str, Any] = {}
    for group in GROUPS:
        components[group], config[group] = build_component(group, values[group], config_files.token)
    no_effect = [_no_effect_warning(name, name.partition(".")[0], config) for name in unused_keys]
    targets = {
        group: values[group]["_target_"]
        for group in GROUPS
        if not is_shipped(group, values[group]["name"])
    }

    is_delayed = top_level["delay"] or type(components["schedule"]) is not Constant
    if is_delayed and not components["algo"].handles_delay:
        delayed = "dbagd" if components["algo"].bandit else "doagd"
        warnings.append(
            f"algo={config['algo']['name']} always gets immediate feedback, so the delay is "
            f"recorded as 0; algo={delayed} is its delayed form."
        )
        top_level["delay"] = 0
        components["schedule"], config["schedule"] = Constant(), {"name": "constant"}
        targets.pop("schedule", None)
    experiment = Experiment(**components, **top_level)

    for group in GROUPS:
        warnings += components[group].warnings()
        parameters = custom_parameters(group, values[group]["_target_"])
        # A top-level key that the custom code also has as a parameter may be meant for that code.
        # But a text value, as in alpha=measure, is one that only the top-level key understands.
        shadowed = [
            name
            for name in sorted(composed.changed_keys.intersection(parameters))
            if name not in values[group] and not isinstance(top_level[name], str)
        ]
        for name in shadowed:
            warnings.append(
                f"{name} does not reach the parameter of that name; set {group}.{name}."
            )
        ignored = components[group].ignored_keys() & experiment.ignored_keys() - {*shadowed}
        for name in sorted(composed.changed_keys.intersection(ignored)):
            no_effect.append(_no_effect_warning(name, group, config))
    if experiment.delay >= experiment.rounds and "delay" not in experiment.schedule.ignored_keys():
        warnings.append(long_delay_warning(experiment.delay, experiment.rounds))
    config |= {name: value for name, value in top_level.items() if name not in ("out", "overwrite")}
    config |= composed.extra_config()
    overrides = [
        f"{'+' * (name in settings.get(EXTRA_KEYS, ()))}{name}={format_value(value)}"
        for name, value in settings.items()
        if name not in (EXTRA_KEYS, "hydra.output_subdir")
    ]
    warnings += no_effect
    return ResolvedConfig(
        experiment, config, warnings, no_effect, targets, composed.config_folder, overrides
    )


def long_delay_warning(delay: int, rounds: int) -> str:
    """Return the warning for a delay that is at least as long as the horizon."""
    return (
        f"delay={delay} reaches past rounds={rounds}; "
        "feedback due after the last round never arrives."
    )


class ResolvedLearner(NamedTuple):
    """A learner's checked configuration. `option` is its name in the group `algo`."""

    option: str
    algo: Algorithm
    top: dict[str, Any]  # the top-level values
    warnings: list[str]


def resolve_learner(settings: Mapping[str, Any]) -> ResolvedLearner:
    """Check the settings of a learner that is used outside a run, and build its `Algorithm`."""
    config_files = ConfigFiles()
    composed = Composition(settings, config_files)
    unused_keys = composed.unused_keys()
    warnings = composed.interpolate()
    algo, config = build_component("algo", composed.values["algo"], config_files.token)
    for name in unused_keys + sorted(composed.changed_keys.intersection(algo.ignored_keys())):
        warnings.append(_no_effect_warning(name, "algo", {"algo": config}))
    top_level = parse_all(Experiment, composed.values)
    warnings += algo.warnings()
    return ResolvedLearner(config["name"], cast(Algorithm, algo), top_level, warnings)


def _no_effect_warning(name: str, group: str, config: dict[str, Any]) -> str:
    return f"{name} is ignored by {group}={config[group]['name']} with these settings."
