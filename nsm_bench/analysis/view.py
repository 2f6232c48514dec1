"""What a plot or table shows: which runs, which column, and under which labels."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from nsm_bench.analysis.labels import Labeller, describe_statistics
from nsm_bench.errors import InputError
from nsm_bench.storage.curves import Curve
from nsm_bench.storage.run_set import Label, RunSet
from nsm_bench.storage.runs import Run, describe_queries
from nsm_bench.support.arrays import Ints
from nsm_bench.support.keys.settings import sort_values


@dataclass(frozen=True)
class ResultView:
    """Selected runs and the quantity to show. Plots and tables take their numbers from here."""

    runs: RunSet
    labeller: Labeller
    column: str  # of regret.csv or state.csv
    per_round: bool = False  # whether to divide the values by the round
    versus: tuple[str, str] | None = None  # the key and value of the baseline that is subtracted
    best: Sequence[str] = ()  # keys for which --best has selected the best value
    tuned: Sequence[str] = ()  # keys for which a leaderboard's tuning has selected the value
    matched: Sequence[str] = ()  # --best selected separately for each value of these keys
    label_keys: Sequence[str] = ()  # keys that appear in labels even if all runs agree in them
    unfiltered: Sequence[Run] = ()  # the runs before --where, --best and --versus left some out

    def labelled_by(self, keys: Sequence[str]) -> "ResultView":
        """Return a view whose labels include these keys, for use as axes, panels or columns."""
        if selected := [key for key in keys if key in self.best]:
            raise InputError(f"--best selects {selected[0]}, so it cannot also set the layout.")
        if unused := [key for key in keys if not self.values_of(key)]:
            raise InputError(f"{unused[0]} had no effect on any of these runs.")
        return replace(self, label_keys=keys)

    @cached_property
    def labels(self) -> list[Label]:
        """Return the label of each run, without the keys that --best or tuning selected."""
        hidden = {*self.best, *self.tuned}
        # The winners may be different learners, whose keys would otherwise appear in no label.
        borrowed = {key for run in self.runs for key in run.borrowed_settings}
        matched = [key for key in self.matched if key in borrowed or len(self.values_of(key)) > 1]
        added = [*(key for key in matched if key not in hidden), *self.label_keys]
        return [
            {key: value for key, value in label.items() if key not in hidden}
            | self.settings_of(run, added)
            for run, label in zip(self.runs, self.runs.labels, strict=True)
        ]

    def labels_without(self, *keys: str | None) -> list[Label]:
        """Return the label of each run without these keys, which an axis shows instead."""
        return [{k: v for k, v in label.items() if k not in keys} for label in self.labels]

    def settings_of(self, run: Run, keys: Sequence[str]) -> Label:
        """Return the run's values of these keys as text, omitting keys that had no effect."""
        return {key: self.runs.text(run, key) for key in keys if key in run.effective_settings}

    def values_of(self, key: str) -> list[str]:
        """Return the sorted values of the key among the runs on which it had an effect."""
        return sort_values(
            {self.runs.text(run, key) for run in self.runs if key in run.effective_settings}
        )

    def positions(self, run: Run, key: str) -> list[str]:
        """Return the values of the key at which to draw the run: all, if it ignores the key."""
        return [self.runs.text(run, key)] if key in run.effective_settings else self.values_of(key)

    def curve(self, run: Run, rounds: Ints | None = None) -> Curve:
        """Read the run's values at these rounds, or by default at a few hundred rounds."""
        curve = run.curves([self.column], rounds)[self.column]
        return curve.per_round() if self.per_round else curve

    @property
    def measure_name(self) -> str:
        """Return the name of the quantity shown, such as "Regret minus DBAGD's"."""
        name = self.labeller.column_name(self.column) + (" per round" if self.per_round else "")
        if not self.versus:
            return name
        baseline = self.labeller.setting_name(*self.versus)
        subtracted = f"its value at {baseline}" if " = " in baseline else f"{baseline}'s"
        return f"{name} minus {subtracted}"

    def display_name(self, label: Label) -> str:
        """Return the text of a legend entry or panel title, such as "OAGD (no delay)"."""
        return self.labeller.describe_label(label) + self.format_notes(label)

    def format_notes(self, label: Label) -> str:
        """Return notes such as " (no delay)" that apply to all runs that match the label.

        The notes cover an unusual comparator, extra queries and immediate feedback.
        """
        pairs = zip(self.runs, self.labels, strict=True)
        matching = [run for run, run_label in pairs if label.items() <= run_label.items()]
        notes: list[str] = []
        # If every loss reacts, the long note on the comparator is left to the caption.
        all_react = all(run.loss_reacts for run in self.runs)
        if len(comparators := {run.comparator for run in matching}) == 1 and not all_react:
            notes += comparators
        if len(counts := {run.extra_queries for run in matching}) == 1:
            notes.append(describe_queries(*counts))
        if any(run.is_delayed for run in self.runs) and all(run.is_immediate for run in matching):
            notes.append("no delay")
        return "".join(f" ({note})" for note in notes if note)

    def caption(self, axis_keys: Collection[str], band: str, curves: Sequence[Curve]) -> str:
        """Return a caption that says what was run, and how the runs were selected and summarised.

        `axis_keys` are the keys that the values are plotted against. `band` is as in
        `describe_statistics`. `curves` are the values shown, which are checked for gaps.
        """
        keys = {key for label in self.labels for key in label}
        shown = {*keys, *axis_keys, *self.best, *self.tuned}
        statistics = describe_statistics(
            self.runs.seed_counts, "bars" if axis_keys else "bands", band
        )
        sentences = [self.labeller.describe_runs(self.runs, shown), statistics]
        if any(((each.counts > 0) & (each.counts < len(each.by_seed))).any() for each in curves):
            sentences.append("In each round, only the seeds that have a value count.")
        if self.versus:
            sentences.append("The differences are taken seed by seed.")
        if self.best:
            names = " and ".join(map(self.labeller.key_name, self.best))
            sentences.append(f"Each result uses its best {names}, selected on these same seeds.")
        if self.tuned:
            sentences.append(f"Tuned on other seeds: {', '.join(self.tuned)}.")
        return " ".join(filter(None, sentences))
