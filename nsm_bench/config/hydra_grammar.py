"""Values as Hydra reads and writes them."""

import contextlib
import itertools
import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Quote, QuotedString, RangeSweep
from hydra.core.utils import setup_globals
from hydra.errors import HydraException

from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.errors import InputError
from nsm_bench.support.keys.limits import MAX_JOBS


def read_values(key: str, text: str, config_files: ConfigFiles) -> list[Any] | None:
    """One value, or those of a sweep; or None if Hydra cannot read the text."""
    try:
        override = OverridesParser.create().parse_override(f"key={text}")
    except HydraException:
        return None
    if not override.is_sweep_override():
        return [_plain(override.value())]
    if not override.is_discrete_sweep():
        raise InputError(f"{key}={text} is not allowed: a sweep needs a list or a range().")
    if isinstance(glob := override.value(), Glob):
        return glob.filter([name for name in config_files.options(key) if name != "custom"])
    span = override.value()
    most = _length_of_range(f"{key}={text}", span) if isinstance(span, RangeSweep) else None
    items: list[Any] = list(itertools.islice(override.sweep_iterator(), most))
    if isinstance(span, RangeSweep) and items and type(items[0]) is float:
        items = _in_decimals(span, len(items))
    if not items:
        raise InputError(f"{key}={text} holds no values.")
    return [_plain(item) for item in items]


def value_of(word: str) -> Any:
    return OverridesParser.create().parse_override(word).value()


def _length_of_range(word: str, span: RangeSweep) -> int:
    """Count the values without listing them, and refuse a range that is too long."""
    start, stop, step = (Decimal(repr(x)) for x in (span.start, span.stop, span.step))
    if not (step and all(x.is_finite() for x in (start, stop, step))):
        raise InputError(f"{word} is not allowed: a range needs finite ends and a nonzero step.")
    if (count := math.ceil((stop - start) / step)) > MAX_JOBS:
        raise InputError(
            f"{word} has {count:,} values, above the limit of {MAX_JOBS:,} jobs; "
            "split it, or use repeats for seeds."
        )
    return max(count, 0)


def _in_decimals(span: RangeSweep, most: int) -> list[float]:
    """In binary, 0.1 + 2·0.1 is not 0.3, and a range can overshoot its end."""
    start, stop, step = (Decimal(repr(x)) for x in (span.start, span.stop, span.step))
    values = (start + i * step for i in range(most))
    return [float(value) for value in values if (stop - value) / step > 0]


def _plain(value: Any) -> Any:
    """Unwrap Hydra's quoted text, and read a fraction such as 1/5 as a number."""
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, str) and value.count("/") == 1:
        with contextlib.suppress(ValueError, ZeroDivisionError):
            numerator, denominator = map(float, value.split("/"))
            return numerator / denominator
    return value


def quote_for_hydra(text: str) -> str:
    return QuotedString(escape_interpolations(text), Quote.double).with_quotes()


def register_resolvers() -> None:
    """Such as ${now:…}."""
    setup_globals()


def escape_interpolations(value: Any) -> Any:
    """What OmegaConf reads back as `value`."""
    return each_text(value, _escaped)


def each_text(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {key: each_text(item, change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [each_text(item, change) for item in value]
    return change(value) if isinstance(value, str) else value


def _escaped(text: str) -> str:
    return text.replace("${", r"\${")
