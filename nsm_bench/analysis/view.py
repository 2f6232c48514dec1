"""The runs that a picture or a table shows, and what of them. Both take their numbers from here."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from nsm_bench.analysis.labels import Labeller
from nsm_bench.errors import InputError
from nsm_bench.storage.curves import Curve
from nsm_bench.storage.run_set import Label, RunSet
from nsm_bench.storage.runs import Run, describe_queries
from nsm_bench.support.arrays import Ints
from nsm_bench.support.keys.settings import sort_values


@dataclass(frozen=True)
class ResultView:
    runs: RunSet
    labeller: Labeller
    column: str
    per_round: bool = False
    versus: tuple[str, str] | None = None  # the baseline's key and value
    best: Sequence[str] = ()  # the keys of which only the best value is left
    tuned: Sequence[str] = ()  # likewise, as a leaderboard chose it
    named: Sequence[str] = ()  # keys that label the runs even if they do not differ
    matched: Sequence[str] = ()  # keys at each of whose values --best chose separately

    def showing(self, keys: Sequence[str]) -> "ResultView":
        if hidden := [key for key in keys if key in self.best]:
            raise InputError(f"--best has chosen {hidden[0]}, so it cannot also set the layout.")
        if idle := [key for key in keys if not self.values(key)]:
            raise InputError(f"{idle[0]} had no effect on any of these runs.")
        return replace(self, named=keys)

    @cached_property
    def labels(self) -> list[Label]:
        hidden = {*self.best, *self.tuned}
        # The winners may be different learners, whose own keys would otherwise label no run.
        borrowed = {key for run in self.runs for key in run.borrowed}
        matched = [key for key in self.matched if key in borrowed or len(self.values(key)) > 1]
        added = [*(key for key in matched if key not in hidden), *self.named]
        return [
            {key: value for key, value in label.items() if key not in hidden}
            | {key: self.runs.text(run, key) for key in added if key in run.effective_settings}
            for run, label in zip(self.runs, self.runs.labels, strict=True)
        ]

    def values(self, key: str) -> list[str]:
        return sort_values(
            {self.runs.text(run, key) for run in self.runs if key in run.effective_settings}
        )

    def places(self, run: Run, key: str) -> list[str]:
        """Its value of the key. A run that ignores the key holds for each of the values."""
        return [self.runs.text(run, key)] if key in run.effective_settings else self.values(key)

    def curve(self, run: Run, rounds: Ints | None = None) -> Curve:
        curve = run.curves([self.column], rounds)[self.column]
        return curve.per_round() if self.per_round else curve

    @property
    def measure(self) -> str:
        name = self.labeller.column(self.column) + (" per round" if self.per_round else "")
        return (
            f"{name}, less that of {self.labeller.setting(*self.versus)}" if self.versus else name
        )

    def name(self, entry: Label) -> str:
        return self.labeller.entry(entry) + self.notes(entry)

    def notes(self, entry: Label) -> str:
        """What all the runs under this entry have, that the others may lack."""
        pairs = zip(self.runs, self.labels, strict=True)
        own = [run for run, label in pairs if entry.items() <= label.items()]
        notes: list[str] = []
        says_all = all(run.loss_reacts for run in self.runs)  # which the caption has room for
        if len(comparators := {run.comparator for run in own}) == 1 and not says_all:
            notes += comparators
        if len(counts := {run.extra_queries for run in own}) == 1:
            notes.append(describe_queries(*counts))
        if any(run.is_delayed for run in self.runs) and all(run.is_immediate for run in own):
            notes.append("no delay")
        return "".join(f" ({note})" for note in notes if note)

    def caption(self, shown: Collection[str], statistics: str, curves: Sequence[Curve]) -> str:
        keys = {key for label in self.labels for key in label}
        sentences = [
            self.labeller.describe_runs(self.runs, {*keys, *shown, *self.best, *self.tuned}),
            statistics,
        ]
        if any(((each.counts > 0) & (each.counts < len(each.by_seed))).any() for each in curves):
            sentences.append("In each round, only the seeds that have a value count.")
        if self.versus:
            sentences.append("The differences are taken seed by seed.")
        if self.best:
            names = " and ".join(map(self.labeller.key, self.best))
            sentences.append(f"Each at its best {names}, chosen on these same seeds.")
        if self.tuned:
            sentences.append(f"Tuned on other seeds: {', '.join(self.tuned)}.")
        return " ".join(filter(None, sentences))
