"""A set of runs, with the labels, shared settings and caveats that their files imply.

Every plot, table and report takes its names and its caption from here.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

from nsm_bench.storage.discovery import load_finished_runs
from nsm_bench.storage.joining import EXTENT_KEYS, join_runs, share_zero_delay
from nsm_bench.storage.provenance import assign_code_versions
from nsm_bench.storage.runs import Run, describe_queries
from nsm_bench.support.keys.settings import GROUPS, format_value, sort_values

Label = dict[str, str]  # the settings that distinguish a run from the others, as text
# A function that returns those of a run's settings that differ from the defaults.
ChangedSettings = Callable[[Mapping[str, Any]], dict[str, Any]]

# A caption does not list these among the settings, because it describes them in other ways.
_KEYS_DESCRIBED_ELSEWHERE = {*EXTENT_KEYS, "code", "comparator", "comparator_every"}


class Setting(NamedTuple):
    """A key and its value for a caption, and which of the runs have that value."""

    key: str
    value: str
    applies_to: list[Label]  # the learners, adversaries or schedules that have it; empty if all do
    scope: str = ""  # a phrase for the runs that have it, if no component identifies them


@dataclass(frozen=True)
class RunSet:
    """The runs that are shown together in a plot, table or report."""

    runs: Sequence[Run]
    notes: tuple[str, ...] = ()  # sentences for the caption on how the runs were selected

    @classmethod
    def load_from(cls, folders: list[Path]) -> "RunSet":
        """Load the finished runs at any depth under these folders."""
        return cls.of(load_finished_runs(folders))

    @classmethod
    def of(cls, runs: Sequence[Run]) -> "RunSet":
        """Return the set of these runs, with their code versions numbered."""
        return cls(assign_code_versions(runs))

    def __iter__(self) -> Iterator[Run]:
        return iter(self.runs)

    def __len__(self) -> int:
        return len(self.runs)

    def with_runs(self, runs: Sequence[Run], *notes: str) -> "RunSet":
        """Return a set of the given runs, with this set's notes followed by the given ones."""
        return replace(self, runs=runs, notes=(*self.notes, *notes))

    def without_tuning(self, roots: list[Path]) -> "RunSet":
        """Leave out a study's tuning runs, which would bias its results.

        A tuning run stays if its own folder or the tuning folder is one of `roots`, the folders
        that the user named, or if there are no other runs.
        """

        def is_tuning_run(run: Run) -> bool:
            """Return whether the run is in runs/tuning and the user did not name that folder."""
            was_named = run.folder in roots or run.folder.parent in roots
            return run.folder.parts[-3:-1] == ("runs", "tuning") and not was_named

        remaining = [run for run in self if not is_tuning_run(run)]
        if len(remaining) in (0, len(self)):
            return self
        return self.with_runs(remaining, f"{len(self) - len(remaining)} tuning runs are left out.")

    def joined(self) -> "RunSet":
        """Return the set with the runs of each experiment merged into one run with all seeds."""
        return self.with_runs(join_runs(self.runs))

    def with_shared_zero_delay(self) -> "RunSet":
        """Return the set with delay 0 as a point of every schedule that scales with the delay.

        At delay 0 these schedules all give the same run, so a leaderboard stores it only once. One
        folder may therefore appear several times in the result.
        """
        return self.with_runs(share_zero_delay(self.runs))

    def restrict_to_shared_seeds(self) -> "RunSet":
        """Restrict the runs to the seeds that they all have, if there are at least two.

        Different seeds have different losses, but a single seed would give no interval.
        """
        shared = set.intersection(*(set(run.seed_numbers) for run in self))
        most_seeds = max(run.seeds for run in self)
        if len(shared) in (0, 1, most_seeds):
            return self
        note = f"Only the seeds that all runs share are used; some runs have {most_seeds}."
        return self.with_runs([run.restrict_to_seeds(shared) for run in self], note)

    @cached_property
    def keys(self) -> list[str]:
        """The keys whose values differ between the runs.

        A component's key, such as adversary.n, counts only if it differs between runs with the same
        component.
        """
        keys = []
        for key in dict.fromkeys([*GROUPS, *(name for run in self for name in run.settings)]):
            component_key = "adversary" if key == "lipschitz" else key.rpartition(".")[0]
            values = defaultdict(set)
            for run in self:
                # Only runs that depend on the edited code have a code version.
                if key not in run.ignored_keys and (key != "code" or run.code):
                    values[run.settings.get(component_key)].add(format_value(run.settings.get(key)))
            if any(len(seen) > 1 for seen in values.values()):
                keys.append(key)
        return keys

    @cached_property
    def labels(self) -> list[Label]:
        """For each run, the settings that distinguish it from the others.

        A label omits the keys that its run ignores. If no settings distinguish the runs, they are
        numbered under the key "run".
        """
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
        """The sorted values of each key that occurs in the labels."""
        keys = dict.fromkeys(key for label in self.labels for key in label)
        return {k: sort_values({label[k] for label in self.labels if k in label}) for k in keys}

    def text(self, run: Run, key: str) -> str:
        """Format the run's value of a key. A path becomes its file name, if that is unambiguous."""
        value = format_value(run.settings[key])
        if not key.endswith(".path"):
            return value
        paths = {format_value(other.settings.get(key)) for other in self}
        distinct = len(set(map(os.path.basename, paths))) == len(paths)
        return os.path.basename(value) if distinct else value

    def caption_settings(self, changed: ChangedSettings, shown: Collection[str]) -> list[Setting]:
        """Return the settings for a caption: the learner, the adversary and all non-defaults.

        `changed` selects the settings that differ from the defaults. The keys in `shown` are left
        out, because the legend or the axes already show them.
        """
        hidden = {*shown, *_KEYS_DESCRIBED_ELSEWHERE}
        found: dict[tuple[str, str], None] = {}
        for run in self:
            left_out = hidden | run.ignored_keys | set(run.summary.get("defaulted", ()))
            for key in ("algo", "adversary", *changed(run.settings)):
                if key not in left_out and not key.endswith("._target_"):
                    found[key, self.text(run, key)] = None
        settings = [self._describe_setting(key, value) for key, value in found]
        seeds = {tuple(run.seed_numbers) for run in self}
        if len(seeds) == 1 and "seed" not in shown:
            seed_numbers = seeds.pop()
            if seed_numbers[0] > 0 and seed_numbers[-1] - seed_numbers[0] + 1 == len(seed_numbers):
                settings.append(Setting("seed", str(seed_numbers[0]), []))
        return settings

    def _describe_setting(self, key: str, value: str) -> Setting:
        """Return the setting, with the simplest description of the runs that have it."""
        has_value = [key in run.effective_settings and self.text(run, key) == value for run in self]
        if all(has_value):
            return Setting(key, value, [])
        for group in (group for group in GROUPS if group != key):
            names = [run.settings[group] for run in self]
            applies_to = dict.fromkeys(compress(names, has_value))
            if has_value == [name in applies_to for name in names]:
                return Setting(key, value, [{group: name} for name in applies_to])
        follows_delay = has_value == [run.is_delayed for run in self]
        return Setting(key, value, [], "in runs with delay" if follows_delay else "in some runs")

    def caveats(self) -> list[str]:
        """Return the sentences that a reader needs before comparing the runs' numbers."""
        sentences, all_runs = [], [*self, *(run.baseline for run in self if run.baseline)]
        comparators = {run.comparator for run in all_runs}
        if any(comparators):
            subject = "Regret in some runs" if len(comparators) > 1 else "Regret"
            sentences.append(f"{subject}: {'; '.join(sorted(comparators - {''}))}.")
        with_queries = {(r.settings["algo"], r.extra_queries) for r in all_runs if r.extra_queries}
        for algo, count in sorted(with_queries):
            sentences.append(f"{algo} had bandit feedback {describe_queries(count)} per round.")
        if len({run.code for run in all_runs} - {0}) > 1:
            sentences.append("The runs were made by different versions of some code.")
        if len({tuple(run.seed_numbers) for run in self}) > 1:
            sentences.append("The runs differ in their seeds.")
        return [*sentences, *self.notes]

    @property
    def seed_counts(self) -> set[int]:
        """The distinct numbers of seeds that the runs have."""
        return {run.seeds for run in self}
