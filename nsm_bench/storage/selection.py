"""Which of the runs are wanted."""

import math
import os
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from nsm_bench.errors import InputError, suggestion
from nsm_bench.keys.settings import as_typed, in_order, number_in, split_at_commas
from nsm_bench.storage.joining import EXTENT
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run


def full_key(runs: RunSet, option: str, word: str) -> str:
    """A key's last word is enough, if no other key ends in it."""
    known = {name for run in runs for name in run.settings}
    fitting = [word] if word in known else sorted(k for k in known if k.endswith(f".{word}"))
    if not fitting:
        raise InputError(f"{option} {word}: no run has that key.{suggestion(word, known)}")
    if len(fitting) > 1:
        raise InputError(f"{option} {word} could be {' or '.join(fitting)}; write it in full.")
    return fitting[0]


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


def versus(runs: RunSet, key: str, value: str, free: Collection[str]) -> list[Run]:
    """Each run less the one that differs from it only by that value, and perhaps in `free` keys.

    A run that ignores a swept key is set against the baseline of each of its values.
    """
    having = [run for run in runs if key in run.settings]
    if not (baselines := [run for run in having if has_value(run, key, [value])]):
        values = ", ".join(in_order({as_typed(run.settings[key]) for run in having}))
        raise InputError(f"--versus {key}={value}: no run has that value; there are {values}.")
    if key in ("rounds", *EXTENT):
        raise InputError(f"--versus {key}: a difference needs the same rounds and the same seeds.")
    matched = [each for each in runs.values if each not in (key, "run", *free)]
    differences = []
    for run in (run for run in having if key in run.in_effect and not has_value(run, key, [value])):
        for baseline in baselines:
            own, theirs = run.in_effect, baseline.in_effect
            is_alike = all(own[k] == theirs[k] for k in matched if k in own and k in theirs)
            if is_alike and (seeds := set(run.seed_numbers) & set(baseline.seed_numbers)):
                borrowed = {k: theirs[k] for k in matched if k in theirs and k not in own}
                paired = baseline.on_seeds(seeds)
                differences.append(replace(run.on_seeds(seeds), baseline=paired, borrowed=borrowed))
    if not differences:
        raise InputError(
            f"--versus {key}={value}: no run differs from such a one only by that, on shared seeds."
        )
    return differences


def _final(run: Run, column: str) -> float:
    mean = float(run.curves([column], run.last_round)[column].band().centre[0])
    return math.inf if math.isnan(mean) else mean
