"""How runs differ, and which of them are wanted."""

import math
import os
from collections import defaultdict
from collections.abc import Sequence

from nsm_bench.errors import InputError, suggestion
from nsm_bench.keys.settings import GROUPS, as_typed, split_at_commas
from nsm_bench.storage.runs import Run


def differing_keys(runs: Sequence[Run]) -> list[str]:
    """The keys that differ, except those that follow from the algo, adversary or schedule."""
    keys = []
    for key in dict.fromkeys([*GROUPS, *(name for run in runs for name in run.settings)]):
        owner = "adversary" if key == "lipschitz" else key.rpartition(".")[0]
        values = defaultdict(set)
        for run in runs:
            values[run.settings.get(owner)].add(as_typed(run.settings.get(key)))
        if any(len(seen) > 1 for seen in values.values()):
            keys.append(key)
    return keys


def labels_of(runs: Sequence[Run]) -> list[dict[str, str]]:
    """For each run, the values that tell it from the others. A key that it lacks is left out."""
    keys = differing_keys(runs) or ["algo"]
    labels = [{key: _text(run, key, runs) for key in keys if key in run.settings} for run in runs]
    if len({tuple(label.items()) for label in labels}) < len(runs):
        common = os.path.commonpath([run.folder.absolute() for run in runs])
        for run, label in zip(runs, labels, strict=True):
            twins = [other for other in runs if other.settings == run.settings]
            if len(twins) > 1:
                label["folder"] = os.path.relpath(run.folder, common)
    return labels


def _text(run: Run, key: str, runs: Sequence[Run]) -> str:
    """A path shrinks to its file name, unless two files share it."""
    value = as_typed(run.settings[key])
    if not key.endswith(".path"):
        return value
    paths = {as_typed(other.settings.get(key)) for other in runs}
    distinct = len(set(map(os.path.basename, paths))) == len(paths)
    return os.path.basename(value) if distinct else value


def number_in(text: str) -> float | None:
    try:
        return float(text) if math.isfinite(float(text)) else None
    except ValueError:
        return None


def in_order(texts: set[str]) -> list[str]:
    return sorted(texts, key=lambda text: (number_in(text) is None, number_in(text) or 0, text))


def require_key(runs: Sequence[Run], option: str, key: str) -> None:
    known = {name for run in runs for name in run.settings}
    if key not in known:
        raise InputError(f"{option} {key}: no run has that key.{suggestion(key, known)}")


def where(runs: Sequence[Run], condition: str) -> list[Run]:
    """The runs that meet a condition such as key=a,b. A run that lacks the key stays."""
    key, equals, text = condition.partition("=")
    if not equals:
        raise InputError(f"--where {condition}: expected key=value or key=a,b.")
    require_key(runs, "--where", key)
    wanted = {
        number_in(item) if number_in(item) is not None else item for item in split_at_commas(text)
    }

    def matches(run: Run) -> bool:
        own = as_typed(run.settings[key])
        return bool(wanted & {own, number_in(own), os.path.basename(own)})

    having = [run for run in runs if key in run.settings]
    if not any(map(matches, having)):
        values = ", ".join(in_order({as_typed(run.settings[key]) for run in having}))
        raise InputError(f"--where {condition} leaves no run; the values are {values}.")
    return [run for run in runs if key not in run.settings or matches(run)]


def best_of(runs: Sequence[Run], keys: Sequence[str], column: str) -> list[Run]:
    """Of the runs that differ only in these keys, the one that ends lowest on average."""
    for key in keys:
        require_key(runs, "--best", key)
    groups = defaultdict(list)
    for run in runs:
        groups[str({key: value for key, value in run.settings.items() if key not in keys})].append(
            run
        )
    return [
        min(group, key=lambda run: run.curves([column], 2)[column].by_seed[:, -1].mean())
        for group in groups.values()
    ]
