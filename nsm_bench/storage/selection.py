"""Which of the runs are wanted."""

import math
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from nsm_bench.errors import InputError, did_you_mean
from nsm_bench.storage.joining import EXTENT_KEYS
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.support.keys.settings import format_value, parse_number, sort_values, split_at_commas

Setting = frozenset[tuple[str, str]]  # keys, with their values as typed


def full_key(runs: RunSet, option: str, word: str) -> str:
    """A key's last word is enough, if no other key ends in it."""
    known = {name for run in runs for name in run.settings}
    fitting = [word] if word in known else sorted(k for k in known if k.endswith(f".{word}"))
    if not fitting:
        raise InputError(f"{option} {word}: no run has that key.{did_you_mean(word, known)}")
    if len(fitting) > 1:
        raise InputError(f"{option} {word} could be {' or '.join(fitting)}; write it in full.")
    return fitting[0]


def has_value(run: Run, key: str, texts: Sequence[str]) -> bool:
    """Numbers match however they are written, and a path matches by its file name."""
    own = format_value(run.settings[key])
    wanted = {text if parse_number(text) is None else parse_number(text) for text in texts}
    return bool(wanted & {own, parse_number(own), os.path.basename(own)})


def where(runs: RunSet, key: str, text: str) -> list[Run]:
    """The runs with one of the values, such as a,b. One that lacks or ignores the key stays."""
    wanted = split_at_commas(text)
    having = [run for run in runs if key in run.settings]
    if not any(has_value(run, key, wanted) for run in having):
        values = ", ".join(sort_values({format_value(run.settings[key]) for run in having}))
        raise InputError(f"--where {key}={text} leaves no run; the values are {values}.")
    return [run for run in runs if key not in run.effective_settings or has_value(run, key, wanted)]


def keys_to_match(runs: RunSet, free: Collection[str]) -> list[str]:
    """Return the keys in which runs must agree to be compared, if they may differ in `free`."""
    return [key for key in runs.values if key not in ("run", *free)]


def best_of(runs: RunSet, keys: Sequence[str], value_of: Callable[[Run], float]) -> list[Run]:
    """Of each group of runs that differ only in these keys, return the one with the least value.

    As in `versus`, a run that lacks a swept key competes at each value of that key. If it wins
    at only some of them, it is returned once for each, and borrows that value as its label.
    """
    matched = keys_to_match(runs, keys)
    common = [key for key in matched if all(key in run.effective_settings for run in runs)]
    # Only runs that agree in the common keys can meet, which keeps a large sweep fast.
    candidates = defaultdict(list)
    for run in runs:
        candidates[_setting_of(run, common)].append(run)

    def rank(run: Run) -> float:
        return math.inf if math.isnan(value := value_of(run)) else value

    best = []
    for alike in candidates.values():
        ranked = [(run, _setting_of(run, matched)) for run in sorted(alike, key=rank)]
        groups = _complete_settings({setting for _, setting in ranked})
        winners = {group: next(run for run, own in ranked if own <= group) for group in groups}
        values = {
            (k, format_value(v)): v for run in alike for k, v in run.effective_settings.items()
        }
        for run, own in ranked:
            won = [group for group in groups if winners[group] is run]
            if len(won) == sum(own <= group for group in groups):
                best.append(run)
            else:
                lacking = ({k: values[k, text] for k, text in sorted(group - own)} for group in won)
                best += [replace(run, borrowed=borrowed) for borrowed in lacking]
    return best


def _setting_of(run: Run, keys: Sequence[str]) -> Setting:
    return frozenset(
        (key, format_value(run.effective_settings[key]))
        for key in keys
        if key in run.effective_settings
    )


def _agree(first: Setting, second: Setting) -> bool:
    """Return whether no key has one value in the first setting and another in the second."""
    return len(dict(first | second)) == len(first | second)


def _complete_settings(settings: set[Setting]) -> list[Setting]:
    """Merge settings that agree, in every way, until no other can be added."""
    complete, partial = set(), settings
    while partial:
        wider = {a: {a | b for b in settings if _agree(a, b)} - {a} for a in partial}
        complete |= {setting for setting in partial if not wider[setting]}
        partial = set().union(*wider.values())
    return sorted(complete, key=sorted)


def versus(runs: RunSet, key: str, value: str, free: Collection[str]) -> list[Run]:
    """Each run less the one that differs from it only by that value, and perhaps in `free` keys.

    A run that ignores a swept key is set against the baseline of each of its values.
    """
    having = [run for run in runs if key in run.settings]
    if not (baselines := [run for run in having if has_value(run, key, [value])]):
        values = ", ".join(sort_values({format_value(run.settings[key]) for run in having}))
        raise InputError(f"--versus {key}={value}: no run has that value; there are {values}.")
    if key in ("rounds", *EXTENT_KEYS):
        raise InputError(f"--versus {key}: a difference needs the same rounds and the same seeds.")
    matched = keys_to_match(runs, [key, *free])
    settings = [_setting_of(baseline, matched) for baseline in baselines]
    differences = []
    for run in (
        run for run in having if key in run.effective_settings and not has_value(run, key, [value])
    ):
        setting = _setting_of(run, matched)
        for baseline, other in zip(baselines, settings, strict=True):
            own, theirs, is_alike = (
                run.effective_settings,
                baseline.effective_settings,
                _agree(setting, other),
            )
            if is_alike and (seeds := set(run.seed_numbers) & set(baseline.seed_numbers)):
                borrowed = {k: theirs[k] for k in matched if k in theirs and k not in own}
                borrowed |= run.borrowed
                paired = baseline.restrict_to_seeds(seeds)
                differences.append(
                    replace(run.restrict_to_seeds(seeds), baseline=paired, borrowed=borrowed)
                )
    if not differences:
        raise InputError(
            f"--versus {key}={value}: no run differs from such a one only by that, on shared seeds."
        )
    return differences
