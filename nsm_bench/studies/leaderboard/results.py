"""Read the results of a finished leaderboard from its directory."""

import json
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from nsm_bench.errors import InputError
from nsm_bench.storage.files import read_rows
from nsm_bench.storage.runs import Run, describe_queries
from nsm_bench.storage.summary import encode_json, is_finished, read_summary
from nsm_bench.support.atomic_write import atomic_write

FAILED, NOT_RUN = "failed", "not run"
KEPT_DEFAULT = "° Tuning kept the default settings, because no others were shown to be better."
EARLY_GAP = "‡ Over half of the gap arose before any feedback, so only the totals with ‡ count it."
TITLES = {"full": "Full information", "bandit": "Bandit feedback", "": "Failed in every setting"}


class EntryRow(NamedTuple):
    """One row of entries.csv: a run of one learner in one setting, or the reason for its absence.

    The fields are named after the columns. Their defaults fill empty cells, and columns that older
    files lack. The less obvious ones are:

    - `steps`: "default", "tuned", "failed" or "not run".
    - `settings`, `tuned_over`: the values that tuning selected, and the grid that it searched.
    - `cause`: why there is no result.
    - `standing`: the verdict against the best learner of the group ("best", "tie", "loss", or
      "open" for inconclusive), or "failed" or "not run". It is empty for a run that is not ranked.
    - `by_the_start`: over half of the gap to the best learner arose before any feedback arrived.
    - `blind_regret`: the expected regret of the rounds before any feedback arrived.
    - `total_loss`: given only if the loss reacts to the learner. `expected_regret`, `expected_ci95`
      and `blind_regret` then hold losses too, because those are what is ranked.
    - `kept_default`: the learner was tuned, but tuning selected its default values.
    """

    losses: str = ""
    delays: str = ""
    feedback: str = ""
    algo: str = ""
    steps: str = ""
    settings: str = ""
    tuned_over: str = ""
    best_set: str = ""
    folder: str = ""
    cause: str = ""
    standing: str = ""
    by_the_start: bool = False
    control: bool = False
    in_python: bool = False
    seeds: int = 0
    rounds: int = 0
    n: int = 0
    extra_queries: int = 0
    total_loss: float = math.nan
    expected_regret: float = math.nan
    expected_ci95: float = math.nan
    blind_regret: float = math.nan
    microseconds_per_round: float = math.nan
    evaluations_per_round: float = math.nan
    kept_default: bool = False


class Comparison(NamedTuple):
    """One row of comparisons.csv: the verdict on `algo` against another learner in one setting.

    The verdict "open" means inconclusive. `by_the_start` means that over half of the difference
    arose before any feedback arrived, and `counted` that the verdict counts towards the ranking.
    """

    losses: str = ""
    delays: str = ""
    feedback: str = ""
    algo: str = ""
    against: str = ""
    verdict: str = ""
    by_the_start: bool = False
    control: bool = False
    counted: bool = True


class Score(NamedTuple):
    """One row of scores.csv: the percentage of seed-by-seed comparisons that a learner won."""

    algo: str = ""
    score: float = math.nan
    ci95: float = math.nan
    settings: int = 0


def is_leaderboard(folder: Path) -> bool:
    return (folder / "entries.csv").exists()


def save_suite(folder: Path, margin: float, labels: dict[str, str], caveats: list[str]) -> None:
    """Write suite.json, which holds what the tables and figures need besides the CSV files."""
    with atomic_write(folder / "suite.json") as file:
        file.write(encode_json({"margin": margin, "labels": labels, "caveats": caveats}))


class Leaderboard:
    """The contents of a leaderboard's files, with the counts and notes that its tables show."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        stored = read_rows(folder / "entries.csv")
        self.is_old = "standing" not in stored[0]
        if self.is_old:
            stored = list(map(_upgrade_oldest_row, stored))
        default_runs = {row["folder"] for row in stored if row["steps"] == "default"}
        for row in stored:
            # Older files lack these columns. A custom learner has a dot in its name, and an entry
            # that kept its default has two rows that name the same run.
            row.setdefault("in_python", str("." in row["algo"].split()[0]))
            kept_default = row["steps"] == "tuned" and row["folder"] in default_runs
            row.setdefault("kept_default", str(kept_default))
            if row.get("total_loss"):  # a loss that reacts is ranked by total loss, not by regret
                row["expected_regret"], row["expected_ci95"] = row["total_loss"], row["total_ci95"]
                row["blind_regret"] = row["blind_loss"]
        self.rows: list[EntryRow] = _parse_rows(EntryRow, stored)
        suite = {} if self.is_old else json.loads((folder / "suite.json").read_bytes())
        self.margin: float = suite.get("margin", 0.0)
        self.labels: dict[str, str] = suite.get("labels", {})
        for algo, count in {row.algo: row.extra_queries for row in self.rows if row.seeds}.items():
            if count:
                self.labels[algo] = f"{self.label(algo)} ({describe_queries(count)})"
        self.reacting_losses = {row.losses for row in self.rows if not math.isnan(row.total_loss)}
        self.caveats: list[str] = suite.get("caveats", [])

        # For each learner in each setting, the row of its ranked run, or of why it has none.
        self.entries = {(r.losses, r.delays, r.algo): r for r in self.rows if r.standing}
        self.losses = _distinct(row.losses for row in self.rows)
        self.delays = _distinct(row.delays for row in self.rows)
        self.controls = {(row.losses, row.delays) for row in self.rows if row.control}
        scores: list[Score] = _parse_rows(Score, read_rows(folder / "scores.csv"))
        self.scores = {score.algo: score for score in scores}
        comparisons = _parse_rows(Comparison, read_rows(folder / "comparisons.csv"))
        self.comparisons: list[Comparison] = [each for each in comparisons if not each.control]
        self.counted = Counter((each.algo, each.verdict) for each in comparisons if each.counted)
        # The verdicts that would count if they had not arisen before any feedback.
        incomplete_groups = {
            row[:3] for row in self.rows if row.standing == NOT_RUN and row.algo in self.scores
        }
        self.early_verdicts = Counter(
            (each.algo, each.verdict)
            for each in self.comparisons
            if each.by_the_start and each[:3] not in incomplete_groups
        )

    def label(self, name: str) -> str:
        """Return the text to print for the name of a learner, a loss or a delay."""
        return self.labels.get(name, name)

    def wins_and_losses(self, algo: str, include_early: bool = False) -> tuple[int, int]:
        """Return the numbers of a learner's wins and losses that count towards the ranking.

        `include_early` adds those in which most of the gap arose before any feedback arrived.
        """
        count = self.counted + self.early_verdicts if include_early else self.counted
        return count[algo, "win"], count[algo, "loss"]

    def net_wins(self, algo: str, include_early: bool = False) -> int:
        """Return a learner's wins minus its losses, counted as in `wins_and_losses`."""
        wins, losses = self.wins_and_losses(algo, include_early)
        return wins - losses

    def timed_in_python(self) -> list[str]:
        """Return the learners that were timed as plain Python, or none if all of them were."""
        timed = [row for row in self.rows if not math.isnan(row.microseconds_per_round)]
        interpreted = [row for row in timed if row.in_python]
        return _distinct(row.algo for row in interpreted) if len(interpreted) < len(timed) else []

    def learners(self, feedback: str) -> list[str]:
        """Return the learners with this feedback, best first. Those without a score come last."""

        def rank(algo: str) -> tuple[bool, int, float]:
            score = self.scores.get(algo)
            return score is None, -self.net_wins(algo), -score.score if score else 0.0

        return sorted(_distinct(r.algo for r in self.rows if r.feedback == feedback), key=rank)

    def entries_of(self, algo: str) -> list[EntryRow]:
        """Return a learner's entry in each setting."""
        return [entry for entry in self.entries.values() if entry.algo == algo]

    def median(self, algo: str, column: str) -> float:
        """Return the median of a column over a learner's entries, or NaN if all are empty."""
        values = [getattr(entry, column) for entry in self.entries_of(algo)]
        return statistics.median([value for value in values if not math.isnan(value)] or [math.nan])

    def run(self, row: EntryRow) -> Run:
        """Load the run that a row refers to."""
        if not is_finished(folder := self.folder / row.folder):
            raise InputError(f"{folder} is missing; run the leaderboard again to restore its runs.")
        return Run(folder, read_summary(folder))

    def describe_range(self, column: str) -> str:
        """Return the range of a column over all runs as text, such as "10" or "10 to 12"."""
        values = [getattr(row, column) for row in self.rows if not row.cause]
        return " to ".join(_distinct(f"{value:,}" for value in (min(values), max(values))))

    def describe_sizes(self) -> str:
        """Return the runs' horizon, ground-set size and number of seeds, for a caption."""
        rounds, n, seeds = map(self.describe_range, ("rounds", "n", "seeds"))
        return f"T = {rounds}, n = {n}, {seeds} seeds"

    def comparators(self) -> dict[str, str]:
        """Describe the comparator of each loss for which it is not the exact S*."""
        notes = {row.losses: row.best_set for row in self.rows if row.best_set not in ("exact", "")}
        reacting = "total expected loss, since the loss reacts to the learner"
        return notes | dict.fromkeys(self.reacting_losses, reacting)

    def loss_label(self, loss: str) -> str:
        """Return the label of a loss, with † if a footnote explains its comparator."""
        return self.label(loss) + (" †" if loss in self.comparators() else "")

    def footnotes(self) -> list[str]:
        """Return the explanations of the marks †, ‡ and ° and of controls, then the caveats."""
        losses = defaultdict(list)
        for loss, comparator in self.comparators().items():
            losses[comparator.replace("approx", "S* approx")].append(self.label(loss))
        notes = [f"† {', '.join(names)}: {comparator}." for comparator, names in losses.items()]
        if any(each.by_the_start for each in self.comparisons):
            notes.append(EARLY_GAP)
        if any(row.kept_default for row in self.rows):
            notes.append(KEPT_DEFAULT)
        if self.controls:
            notes.append(
                "Nothing can be learned in a control setting, so it is not tuned or counted."
            )
        return notes + self.caveats

    def notes_on_kept_defaults(self) -> list[str]:
        """Return a note on which entries kept their default, for output that lacks the mark °."""
        parts = []
        for algo in _distinct(row.algo for row in self.rows if row.kept_default):
            first, *others = [entry for entry in self.entries_of(algo) if entry.kept_default]
            where = f"{self.label(first.losses)}, {self.label(first.delays)}"
            if others:
                where = f"{1 + len(others)} of {len(self.entries_of(algo))} settings"
            parts.append(f"{self.label(algo)} ({where})")
        return [f"Tuning kept the default of {', '.join(parts)}."] if parts else []

    def notes_on_time(self) -> list[str]:
        """Return the footnote § if the timings mix plain Python with compiled code."""
        if not (names := ", ".join(map(self.label, self.timed_in_python()))):
            return []
        return [
            f"§ Timed as plain Python: {names}. The other learners were timed as compiled code."
        ]


def _parse_rows(row_type: Any, rows: list[dict[str, str]]) -> list[Any]:
    """Convert CSV rows to the NamedTuple `row_type`. Each field has the type of its default."""

    def parse_cell(name: str, text: str) -> Any:
        field_type = type(row_type._field_defaults[name])
        return text == "True" if field_type is bool else field_type(text)

    fields = row_type._fields
    return [row_type(**{k: parse_cell(k, row[k]) for k in fields if row.get(k)}) for row in rows]


def _upgrade_oldest_row(row: dict[str, str]) -> dict[str, str]:
    """Add the columns that a row written by commit e563a31 lacks.

    That version ranked by realised regret, and called every inconclusive comparison a tie.
    """
    standing = {"True": "best", "False": "loss", "": ""}[row["best_or_tied"]]
    regret = {"expected_regret": row["final_regret"], "expected_ci95": row["ci95"]}
    return row | regret | {"standing": FAILED if row["cause"] else standing}


def _distinct(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))
