"""How runs differ, and which of them are wanted."""

import math
import os
from collections import defaultdict
from collections.abc import Sequence

from nsm_bench.errors import InputError, suggestion
from nsm_bench.keys.settings import GROUPS, as_typed, split_at_commas
from nsm_bench.storage.joining import EXTENT
from nsm_bench.storage.runs import Run


def differing_keys(runs: Sequence[Run]) -> list[str]:
    """The keys that differ, except those that follow from the algo, adversary or schedule."""
    keys = []
    for key in dict.fromkeys([*GROUPS, *(name for run in runs for name in run.settings)]):
        owner = "adversary" if key == "lipschitz" else key.rpartition(".")[0]
        values = defaultdict(set)
        for run in runs:
            if _applies(key, run):
                values[run.settings.get(owner)].add(as_typed(run.settings.get(key)))
        if any(len(seen) > 1 for seen in values.values()):
            keys.append(key)
    return keys


def _applies(key: str, run: Run) -> bool:
    """OAGD and BAGD are the same under every delay, and so serve as a baseline for each."""
    if key == "code":  # only runs of the code that was edited have a number
        return key in run.settings
    return not (run.is_immediate and key in ("delay", "schedule"))


def labels_of(runs: Sequence[Run]) -> list[dict[str, str]]:
    """For each run, the values that tell it from the others. A key that it lacks is left out."""
    differing = differing_keys(runs)
    essential = [key for key in differing if key not in EXTENT] or ["algo"]
    for keys in (essential, differing):
        labels = [
            {k: _text(run, k, runs) for k in keys if k in run.settings and _applies(k, run)}
            for run in runs
        ]
        if len({str(label) for label in labels}) == len(runs):
            return labels
    return [label | {"run": str(number)} for number, label in enumerate(labels, start=1)]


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
    """Numbers by their size, then the paper's learners in its order, then any other words."""
    numbers = sorted((text for text in texts if number_in(text) is not None), key=float)
    papers = [name for name in ("oagd", "doagd", "bagd", "dbagd") if name in texts]
    return [*numbers, *papers, *sorted(texts - {*numbers, *papers})]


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
    spared = [key not in run.settings or not _applies(key, run) for run in runs]
    return [run for run, spare in zip(runs, spared, strict=True) if spare or matches(run)]


def best_of(runs: Sequence[Run], keys: Sequence[str], column: str) -> list[Run]:
    """Of the runs that differ only in these keys, the one that ends lowest on average."""
    for key in keys:
        require_key(runs, "--best", key)
    groups = defaultdict(list)
    for run in runs:
        the_rest = {key: value for key, value in run.settings.items() if key not in keys}
        groups[str(the_rest)].append(run)
    return [
        min(group, key=lambda run: run.curves([column], 2)[column].by_seed[:, -1].mean())
        for group in groups.values()
    ]
