"""What can be said of a set of runs, from their files alone.

Every picture, table and report takes its names and its caption from here.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from nsm_bench.storage.finding import finished_runs
from nsm_bench.storage.joining import EXTENT_KEYS, joined
from nsm_bench.storage.provenance import assign_code_versions
from nsm_bench.storage.runs import Run, describe_queries
from nsm_bench.support.keys.settings import GROUPS, format_value, sort_values

Label = dict[str, str]
ChangedSettings = Callable[[Mapping[str, Any]], dict[str, Any]]  # settings, less the defaults

_SAID_OTHERWISE = {*EXTENT_KEYS, "code", "comparator", "comparator_every"}


class Setting(NamedTuple):
    """A value, and which of the runs have it."""

    key: str
    value: str
    owners: list[Label]  # empty if all have it
    some: str = ""  # in words, if no part of the game tells them from the rest


@dataclass(frozen=True)
class RunSet:
    runs: Sequence[Run]
    notes: tuple[str, ...] = ()  # on how they were chosen

    @classmethod
    def under(cls, folders: list[Path]) -> "RunSet":
        return cls.of(finished_runs(folders))

    @classmethod
    def of(cls, runs: Sequence[Run]) -> "RunSet":
        return cls(assign_code_versions(runs))

    def __iter__(self) -> Iterator[Run]:
        return iter(self.runs)

    def __len__(self) -> int:
        return len(self.runs)

    def with_runs(self, runs: Sequence[Run], *notes: str) -> "RunSet":
        return replace(self, runs=runs, notes=(*self.notes, *notes))

    def without_tuning(self, roots: list[Path]) -> "RunSet":
        """A study's trials were chosen among, so they must not count toward its results."""

        def is_a_trial(run: Run) -> bool:
            within = (run.folder.relative_to(r) for r in roots if run.folder.is_relative_to(r))
            return run.folder.parts[-3:-1] == ("runs", "tuning") and all(
                len(path.parts) > 1 for path in within
            )

        kept = [run for run in self if not is_a_trial(run)]
        if len(kept) in (0, len(self)):
            return self
        return self.with_runs(kept, f"{len(self) - len(kept)} tuning runs are left out.")

    def joined(self) -> "RunSet":
        return self.with_runs(joined(self.runs))

    def restrict_to_shared_seeds(self) -> "RunSet":
        """Other seeds have other losses. But one seed alone would leave no interval."""
        shared = set.intersection(*(set(run.seed_numbers) for run in self))
        most = max(run.seeds for run in self)
        if len(shared) in (0, 1, most):
            return self
        note = f"Only the seeds that all runs share are used; some runs have {most}."
        return self.with_runs([run.restrict_to_seeds(shared) for run in self], note)

    @cached_property
    def keys(self) -> list[str]:
        """Those that differ, except what follows from the algo, adversary or schedule."""
        keys = []
        for key in dict.fromkeys([*GROUPS, *(name for run in self for name in run.settings)]):
            owner = "adversary" if key == "lipschitz" else key.rpartition(".")[0]
            values = defaultdict(set)
            for run in self:
                # Only runs of the code that was edited have a number.
                if key not in run.ignored_keys and (key != "code" or run.code):
                    values[run.settings.get(owner)].add(format_value(run.settings.get(key)))
            if any(len(seen) > 1 for seen in values.values()):
                keys.append(key)
        return keys

    @cached_property
    def labels(self) -> list[Label]:
        """For each run, the values that tell it from the others. It has none that it ignores."""
        essential = [key for key in self.keys if key not in EXTENT_KEYS] or ["algo"]
        for keys in (essential, self.keys):
            labels = [
                {k: self.text(run, k) for k in keys if k in run.effective_settings} for run in self
            ]
            if len({str(label) for label in labels}) == len(self):
                return labels
        return [label | {"run": str(number)} for number, label in enumerate(labels, start=1)]

    @cached_property
    def values(self) -> dict[str, list[str]]:
        """Of each key of the labels, in order."""
        keys = dict.fromkeys(key for label in self.labels for key in label)
        return {k: sort_values({label[k] for label in self.labels if k in label}) for k in keys}

    def text(self, run: Run, key: str) -> str:
        """A path shrinks to its file name, unless two files share it."""
        value = format_value(run.settings[key])
        if not key.endswith(".path"):
            return value
        paths = {format_value(other.settings.get(key)) for other in self}
        distinct = len(set(map(os.path.basename, paths))) == len(paths)
        return os.path.basename(value) if distinct else value

    def shared(self, changed: ChangedSettings, shown: Collection[str]) -> list[Setting]:
        """The learner, the loss, and each setting that is no default and not among those shown."""
        found: dict[tuple[str, str], None] = {}
        for run in self:
            left_out = {
                *shown,
                *_SAID_OTHERWISE,
                *run.ignored_keys,
                *run.summary.get("defaulted", ()),
            }
            for key in ("algo", "adversary", *changed(run.settings)):
                if key not in left_out and not key.endswith("._target_"):
                    found[key, self.text(run, key)] = None
        settings = [self._with_owners(key, value) for key, value in found]
        seeds = {tuple(run.seed_numbers) for run in self}
        if len(seeds) == 1 and "seed" not in shown:
            own = seeds.pop()
            if own[0] > 0 and own[-1] - own[0] + 1 == len(own):
                settings.append(Setting("seed", str(own[0]), []))
        return settings

    def _with_owners(self, key: str, value: str) -> Setting:
        has_it = [key in run.effective_settings and self.text(run, key) == value for run in self]
        if all(has_it):
            return Setting(key, value, [])
        for group in (group for group in GROUPS if group != key):
            names = [run.settings[group] for run in self]
            owners = dict.fromkeys(name for name, has in zip(names, has_it, strict=True) if has)
            if has_it == [name in owners for name in names]:
                return Setting(key, value, [{group: name} for name in owners])
        is_delayed = [run.is_delayed for run in self]
        return Setting(key, value, [], "under delay" if has_it == is_delayed else "in some runs")

    def caveats(self) -> list[str]:
        """What a reader must know before comparing the numbers."""
        sentences, every = [], [*self, *(run.baseline for run in self if run.baseline)]
        comparators = {run.comparator for run in every}
        if any(comparators):
            which = "Regret in some runs" if len(comparators) > 1 else "Regret"
            sentences.append(f"{which}: {'; '.join(sorted(comparators - {''}))}.")
        asking = {(run.settings["algo"], run.extra_queries) for run in every if run.extra_queries}
        for algo, count in sorted(asking):
            sentences.append(f"{algo} had bandit feedback {describe_queries(count)} a round.")
        if len({run.code for run in every} - {0}) > 1:
            sentences.append("The runs were made by different versions of some code.")
        if len({tuple(run.seed_numbers) for run in self}) > 1:
            sentences.append("The runs differ in their seeds.")
        return [*sentences, *self.notes]

    @property
    def seed_counts(self) -> set[int]:
        return {run.seeds for run in self}
