"""Filter and pair runs for the options --where, --best and --versus of `plot` and `table`."""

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

KeyValues = frozenset[tuple[str, str]]  # pairs of a key and its formatted value


def expand_key(runs: RunSet, option: str, name: str) -> str:
    """Expand a key that the user gave to `option`, such as n, to its dotted form, adversary.n.

    Raise InputError if no key of the runs matches, or if several do.
    """
    known = {key for run in runs for key in run.settings}
    matches = [name] if name in known else sorted(k for k in known if k.endswith(f".{name}"))
    if not matches:
        raise InputError(f"{option} {name}: no run has that key.{did_you_mean(name, known)}")
    if len(matches) > 1:
        raise InputError(f"{option} {name} could be {' or '.join(matches)}; write it in full.")
    return matches[0]


def has_value(run: Run, key: str, texts: Sequence[str]) -> bool:
    """Return whether the run's value of the key is one of `texts`.

    Numbers match however they are written, and a path also matches its file name.
    """
    value = format_value(run.settings[key])
    accepted = {text if parse_number(text) is None else parse_number(text) for text in texts}
    return bool(accepted & {value, parse_number(value), os.path.basename(value)})


def filter_by_value(runs: RunSet, key: str, text: str) -> list[Run]:
    """Return the runs whose value of the key is among the comma-separated values in `text`.

    Runs to which the key does not apply are not filtered out. Raise InputError if no run has any of
    the values.
    """
    texts = split_at_commas(text)
    with_key = [run for run in runs if key in run.settings]
    if not any(has_value(run, key, texts) for run in with_key):
        values = _list_values(with_key, key)
        raise InputError(f"--where {key}={text} leaves no run; the values are {values}.")
    return [run for run in runs if key not in run.effective_settings or has_value(run, key, texts)]


def _list_values(runs: Sequence[Run], key: str) -> str:
    """Return the runs' distinct values of the key, sorted and separated by commas."""
    return ", ".join(sort_values({format_value(run.settings[key]) for run in runs}))


def keys_to_match(runs: RunSet, free: Collection[str]) -> list[str]:
    """Return the keys in which runs must agree to be compared, if they may differ in `free`."""
    return [key for key in runs.values if key not in ("run", *free)]


def select_best(runs: RunSet, keys: Sequence[str], value_of: Callable[[Run], float]) -> list[Run]:
    """Return the run with the least `value_of` in each group of runs that differ only in `keys`.

    As with --versus, a run that lacks a swept key competes at each value of that key. If it wins at
    only some of them, it is returned once for each, and borrows that value as its label.
    """
    matched = keys_to_match(runs, keys)
    common = [key for key in matched if all(key in run.effective_settings for run in runs)]
    # Only runs that agree in the common keys can compete, which keeps a large sweep fast.
    candidates = defaultdict(list)
    for run in runs:
        candidates[_key_values(run, common)].append(run)

    def rank(run: Run) -> float:
        """Return the run's value for sorting, with NaN last."""
        return math.inf if math.isnan(value := value_of(run)) else value

    best = []
    for competitors in candidates.values():
        ranked = [(run, _key_values(run, matched)) for run in sorted(competitors, key=rank)]
        groups = _complete_settings({setting for _, setting in ranked})
        winners = {
            group: next(run for run, setting in ranked if setting <= group) for group in groups
        }
        items = (item for run in competitors for item in run.effective_settings.items())
        values = {(key, format_value(value)): value for key, value in items}
        for run, setting in ranked:
            won = [group for group in groups if winners[group] is run]
            if len(won) == sum(setting <= group for group in groups):
                best.append(run)
            else:
                for group in won:
                    borrowed = {k: values[k, text] for k, text in sorted(group - setting)}
                    best.append(replace(run, borrowed_settings=borrowed))
    return best


def _key_values(run: Run, keys: Sequence[str]) -> KeyValues:
    """Return the run's formatted values of those keys that had an effect on it."""
    return frozenset(
        (key, format_value(run.effective_settings[key]))
        for key in keys
        if key in run.effective_settings
    )


def _agree(first: KeyValues, second: KeyValues) -> bool:
    """Return whether no key has one value in the first setting and another in the second."""
    return len(dict(first | second)) == len(first | second)


def _complete_settings(settings: set[KeyValues]) -> list[KeyValues]:
    """Return every maximal union of settings that do not contradict each other."""
    complete, partial = set(), settings
    while partial:
        wider = {a: {a | b for b in settings if _agree(a, b)} - {a} for a in partial}
        complete |= {setting for setting in partial if not wider[setting]}
        partial = set().union(*wider.values())
    return sorted(complete, key=sorted)


def pair_with_baselines(runs: RunSet, key: str, value: str, free: Collection[str]) -> list[Run]:
    """Pair each run with its baseline, so that its curves become the run minus the baseline.

    The baseline has `value` for `key`, and otherwise differs from the run only in the `free` keys.
    Both are restricted to the seeds that they share. A run that ignores a swept key is paired with
    the baseline at each value of that key.
    """
    with_key = [run for run in runs if key in run.settings]
    if not (baselines := [run for run in with_key if has_value(run, key, [value])]):
        values = _list_values(with_key, key)
        raise InputError(f"--versus {key}={value}: no run has that value; there are {values}.")
    if key in ("rounds", *EXTENT_KEYS):
        raise InputError(f"--versus {key}: a difference needs the same rounds and the same seeds.")
    matched = keys_to_match(runs, [key, *free])
    settings = [_key_values(baseline, matched) for baseline in baselines]
    differences = []
    for run in with_key:
        if key not in run.effective_settings or has_value(run, key, [value]):
            continue
        setting = _key_values(run, matched)
        for baseline, baseline_setting in zip(baselines, settings, strict=True):
            seeds = set(run.seed_numbers) & set(baseline.seed_numbers)
            if seeds and _agree(setting, baseline_setting):
                lacking = baseline.effective_settings.keys() - run.effective_settings.keys()
                borrowed = {k: baseline.settings[k] for k in matched if k in lacking}
                borrowed |= run.borrowed_settings
                first, second = run.restrict_to_seeds(seeds), baseline.restrict_to_seeds(seeds)
                differences.append(replace(first, baseline=second, borrowed_settings=borrowed))
    if not differences:
        raise InputError(
            f"--versus {key}={value}: no run differs from a baseline only in that key and shares "
            "seeds with it."
        )
    return differences
