"""Which of the runs are wanted."""

import os
from collections import defaultdict
from collections.abc import Sequence

from nsm_bench.errors import InputError, suggestion
from nsm_bench.keys.settings import as_typed, in_order, number_in, split_at_commas
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run


def require_key(runs: RunSet, option: str, key: str) -> None:
    known = {name for run in runs for name in run.settings}
    if key not in known:
        raise InputError(f"{option} {key}: no run has that key.{suggestion(key, known)}")


def has_value(run: Run, key: str, texts: Sequence[str]) -> bool:
    """Numbers match however they are written, and a path matches by its file name."""
    own = as_typed(run.settings[key])
    wanted = {text if number_in(text) is None else number_in(text) for text in texts}
    return bool(wanted & {own, number_in(own), os.path.basename(own)})


def where(runs: RunSet, key: str, text: str) -> list[Run]:
    """The runs with one of the values, such as a,b. One that lacks or ignores the key stays."""
    wanted = split_at_commas(text)
    having = [run for run in runs if key in run.settings]
    if not any(has_value(run, key, wanted) for run in having):
        values = ", ".join(in_order({as_typed(run.settings[key]) for run in having}))
        raise InputError(f"--where {key}={text} leaves no run; the values are {values}.")
    return [run for run in runs if key not in run.in_effect or has_value(run, key, wanted)]


def best_of(runs: RunSet, keys: Sequence[str], column: str) -> list[Run]:
    """Of the runs that differ only in these keys, the one that ends lowest on average."""
    groups = defaultdict(list)
    for run, label in zip(runs, runs.labels, strict=True):
        groups[str([item for item in label.items() if item[0] not in keys])].append(run)
    return [min(group, key=lambda run: _final(run, column)) for group in groups.values()]


def _final(run: Run, column: str) -> float:
    return float(run.curves([column], run.spread_rounds(2))[column].band().centre[-1])
