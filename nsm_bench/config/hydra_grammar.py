"""Parse and quote values in the grammar of Hydra's overrides."""

import contextlib
import itertools
import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import (
    ChoiceSweep,
    Glob,
    Override,
    Quote,
    QuotedString,
    RangeSweep,
)
from hydra.core.utils import setup_globals
from hydra.errors import HydraException

from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.errors import InputError
from nsm_bench.support.keys.limits import MAX_JOBS


def parse_sweep_values(key: str, text: str, config_files: ConfigFiles) -> list[Any] | None:
    """Parse the text after "key=" into a list of values, which has several for a sweep.

    Return None if Hydra cannot parse the text.
    """
    try:
        override = OverridesParser.create().parse_override(f"key={text}")
    except HydraException:
        return None
    if not override.is_sweep_override():
        return [_to_plain_value(override.value())]
    if not override.is_discrete_sweep():
        raise InputError(f"{key}={text} is not allowed: a sweep needs a list or a range().")
    sweep = override.value()
    if isinstance(sweep, Glob):
        return sweep.filter([name for name in config_files.options(key) if name != "custom"])
    if isinstance(sweep, RangeSweep):
        items = _range_values(f"{key}={text}", sweep, override)
    else:
        items = list(override.sweep_iterator())
    if not items:
        raise InputError(f"{key}={text} holds no values.")
    return [_to_plain_value(item) for item in items]


def format_sweep_values(text: str) -> list[str]:
    """Return each value in the text after "key=" as Hydra writes it in a job's overrides.

    Return [] for a range, a glob, a shuffled sweep, and text that Hydra cannot parse.
    """
    try:
        override = OverridesParser.create().parse_override(f"key={text}")
    except HydraException:
        return []
    if not override.is_sweep_override():
        return [override.get_value_element_as_str()]
    sweep = override.value()
    is_listed = isinstance(sweep, ChoiceSweep) and not sweep.shuffle
    return list(override.sweep_string_iterator()) if is_listed else []


def parse_override_value(override: str) -> Any:
    """Return the value of an override such as "key=[1,2]", as Hydra parses it."""
    return OverridesParser.create().parse_override(override).value()


def _range_values(typed: str, span: RangeSweep, override: Override) -> list[Any]:
    """Return the values of a range(), or raise if it is invalid or too long.

    Floats are computed again in decimal: in binary, 0.1 + 2·0.1 is not 0.3, and a range can
    overshoot its end. `typed` is the text of the override, which error messages quote.
    """
    start, stop, step = (Decimal(repr(x)) for x in (span.start, span.stop, span.step))
    if not (step and all(x.is_finite() for x in (start, stop, step))):
        raise InputError(f"{typed} is not allowed: a range needs finite ends and a nonzero step.")
    if (count := math.ceil((stop - start) / step)) > MAX_JOBS:
        raise InputError(
            f"{typed} has {count:,} values, above the limit of {MAX_JOBS:,} jobs; "
            "split it, or use repeats for seeds."
        )
    # Only now is it safe to ask Hydra, which lists all the values of a shuffled range at once.
    values = list(itertools.islice(override.sweep_iterator(), max(count, 0)))
    if values and type(values[0]) is float:
        return [float(start + i * step) for i in range(len(values))]
    return values


def _to_plain_value(value: Any) -> Any:
    """Unwrap Hydra's quoted text, and read a fraction such as 1/5 as a number."""
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, list):
        return [_to_plain_value(item) for item in value]
    if isinstance(value, str) and value.count("/") == 1:
        with contextlib.suppress(ValueError, ZeroDivisionError):
            numerator, denominator = map(float, value.split("/"))
            return numerator / denominator
    return value


def quote_for_hydra(text: str) -> str:
    """Return the text quoted and escaped, so that an override reads it back unchanged."""
    return QuotedString(escape_interpolations(text), Quote.double).with_quotes()


def register_resolvers() -> None:
    """Register Hydra's resolvers, such as ${now:…}, with OmegaConf."""
    setup_globals()


def escape_interpolations(value: Any) -> Any:
    """Escape "${" in every string of a nested value, so that OmegaConf reads it as plain text."""
    return map_strings(value, lambda text: text.replace("${", r"\${"))


def map_strings(value: Any, change: Callable[[str], str]) -> Any:
    """Return a copy of a nested value with `change` applied to each string. Tuples become lists."""
    if isinstance(value, dict):
        return {key: map_strings(item, change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [map_strings(item, change) for item in value]
    return change(value) if isinstance(value, str) else value
