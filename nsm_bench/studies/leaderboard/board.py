"""A finished leaderboard, read from its folder."""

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
KEPT_DEFAULT = "° Tuning kept the default settings: no other was shown to be better."
TITLES = {"full": "Full information", "bandit": "Bandit feedback", "": "Failed throughout"}


class EntryRow(NamedTuple):
    """Of entries.csv. The defaults stand for empty cells, and for columns that older files lack."""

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
    standing: str = ""  # against the best of the setting; empty for a run that was not judged
    by_the_start: bool = False
    control: bool = False
    in_python: bool = False
    seeds: int = 0
    rounds: int = 0
    n: int = 0
    extra_queries: int = 0
    total_loss: float = math.nan  # if the loss reacts; it then also stands in the next three
    expected_regret: float = math.nan
    expected_ci95: float = math.nan
    blind_regret: float = math.nan
    microseconds_per_round: float = math.nan
    evaluations_per_round: float = math.nan
    kept_default: bool = False  # it was tuned, but is judged at its default settings


class Comparison(NamedTuple):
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
    algo: str = ""
    score: float = math.nan
    ci95: float = math.nan
    settings: int = 0


def is_leaderboard(folder: Path) -> bool:
    return (folder / "entries.csv").exists()


def save_suite(folder: Path, margin: float, labels: dict[str, str], caveats: list[str]) -> None:
    with atomic_write(folder / "suite.json") as file:
        file.write(encode_json({"margin": margin, "labels": labels, "caveats": caveats}))


class Leaderboard:
    def __init__(self, folder: Path) -> None:
        self.folder, stored = folder, read_rows(folder / "entries.csv")
        self.is_old = "standing" not in stored[0]
        if self.is_old:
            stored = list(map(_as_judged_today, stored))
        # Older files do not say, but a user's own code has a dot in its name.
        stored = [{"in_python": str("." in row["algo"].split()[0])} | row for row in stored]
        # Nor do they have kept_default, but such an entry's two rows name the same run.
        default_runs = {row["folder"] for row in stored if row["steps"] == "default"}
        for row in stored:
            is_kept = row["steps"] == "tuned" and row["folder"] in default_runs
            row.setdefault("kept_default", str(is_kept))
        self.rows: list[EntryRow] = _typed(EntryRow, list(map(_with_what_is_judged, stored)))
        suite = {} if self.is_old else json.loads((folder / "suite.json").read_bytes())
        self.margin: float = suite.get("margin", 0.0)
        self.labels: dict[str, str] = suite.get("labels", {})
        for algo, count in {row.algo: row.extra_queries for row in self.rows if row.seeds}.items():
            if count:
                self.labels[algo] = f"{self.label(algo)} ({describe_queries(count)})"
        self.reacting = {row.losses for row in self.rows if not math.isnan(row.total_loss)}
        self.caveats: list[str] = suite.get("caveats", [])

        # One for each entrant in each setting: the run that was judged, or why there is none.
        self.entries = {(r.losses, r.delays, r.algo): r for r in self.rows if r.standing}
        self.losses = _distinct(row.losses for row in self.rows)
        self.delays = _distinct(row.delays for row in self.rows)
        self.controls = {(row.losses, row.delays) for row in self.rows if row.control}
        scores: list[Score] = _typed(Score, read_rows(folder / "scores.csv"))
        self.scores = {score.algo: score for score in scores}
        compared: list[Comparison] = _typed(Comparison, read_rows(folder / "comparisons.csv"))
        self.comparisons = [each for each in compared if not each.control]
        self.counted = Counter((each.algo, each.verdict) for each in compared if each.counted)
        # Those that would count, had they not arisen before any feedback.
        unplayed = {
            row[:3] for row in self.rows if row.standing == NOT_RUN and row.algo in self.scores
        }
        self.early = Counter(
            (each.algo, each.verdict)
            for each in self.comparisons
            if each.by_the_start and each[:3] not in unplayed
        )

    def label(self, name: str) -> str:
        return self.labels.get(name, name)

    def tally(self, algo: str, with_starts: bool = False) -> tuple[int, int]:
        """Its wins and its losses."""
        count = self.counted + self.early if with_starts else self.counted
        return count[algo, "win"], count[algo, "loss"]

    def lead(self, algo: str, with_starts: bool = False) -> int:
        wins, losses = self.tally(algo, with_starts)
        return wins - losses

    def timed_in_python(self) -> list[str]:
        """The entrants whose time is that of plain Python, if that of others is not."""
        timed = [row for row in self.rows if not math.isnan(row.microseconds_per_round)]
        slow = [row for row in timed if row.in_python]
        return _distinct(row.algo for row in slow) if len(slow) < len(timed) else []

    def learners(self, feedback: str) -> list[str]:
        """In the order of the standing. One that has no result comes last."""

        def place(algo: str) -> tuple[bool, int, float]:
            score = self.scores.get(algo)
            return score is None, -self.lead(algo), -score.score if score else 0.0

        return sorted(_distinct(r.algo for r in self.rows if r.feedback == feedback), key=place)

    def of(self, algo: str) -> list[EntryRow]:
        return [entry for entry in self.entries.values() if entry.algo == algo]

    def median(self, algo: str, column: str) -> float:
        values = [getattr(entry, column) for entry in self.of(algo)]
        return statistics.median([value for value in values if not math.isnan(value)] or [math.nan])

    def run(self, row: EntryRow) -> Run:
        if not is_finished(folder := self.folder / row.folder):
            raise InputError(f"{folder} is missing; run the leaderboard again to restore its runs.")
        return Run(folder, read_summary(folder))

    def span(self, column: str) -> str:
        """Such as "10" or "10 to 12"."""
        values = [getattr(row, column) for row in self.rows if not row.cause]
        return " to ".join(_distinct(f"{value:,}" for value in (min(values), max(values))))

    def sizes(self) -> str:
        return f"T = {self.span('rounds')}, n = {self.span('n')}, {self.span('seeds')} seeds"

    def comparators(self) -> dict[str, str]:
        """What regret is measured against, for each loss in which that is not the exact S*."""
        notes = {row.losses: row.best_set for row in self.rows if row.best_set not in ("exact", "")}
        return notes | dict.fromkeys(self.reacting, "total expected loss, since the loss reacts")

    def loss_label(self, loss: str) -> str:
        return self.label(loss) + (" †" if loss in self.comparators() else "")

    def footnotes(self) -> list[str]:
        losses = defaultdict(list)
        for loss, comparator in self.comparators().items():
            losses[comparator.replace("approx", "S* approx")].append(self.label(loss))
        notes = [f"† {', '.join(names)}: {comparator}." for comparator, names in losses.items()]
        if any(each.by_the_start for each in self.comparisons):
            notes.append(
                "‡ Over half of the gap arose before any feedback; only the second tally counts it."
            )
        if any(row.kept_default for row in self.rows):
            notes.append(KEPT_DEFAULT)
        if self.controls:
            notes.append("In a control, all learners are equal; it is neither tuned nor counted.")
        return notes + self.caveats

    def notes_on_kept_defaults(self) -> list[str]:
        """Say which entries kept their default, for a table or plot that does not mark them."""
        parts = []
        for algo in _distinct(row.algo for row in self.rows if row.kept_default):
            first, *others = [entry for entry in self.of(algo) if entry.kept_default]
            where = f"{self.label(first.losses)}, {self.label(first.delays)}"
            if others:
                where = f"{1 + len(others)} of {len(self.of(algo))} settings"
            parts.append(f"{self.label(algo)} ({where})")
        return [f"Tuning kept the default of {', '.join(parts)}."] if parts else []

    def notes_on_time(self) -> list[str]:
        if not (names := ", ".join(map(self.label, self.timed_in_python()))):
            return []
        return [f"§ The time of {names} is that of plain Python, and the others' of compiled code."]


def _typed(kind: Any, rows: list[dict[str, str]]) -> list[Any]:
    def parsed(name: str, text: str) -> Any:
        own_type = type(kind._field_defaults[name])
        return text == "True" if own_type is bool else own_type(text)

    return [kind(**{k: parsed(k, row[k]) for k in kind._fields if row.get(k)}) for row in rows]


def _with_what_is_judged(row: dict[str, str]) -> dict[str, str]:
    if not row.get("total_loss"):
        return row
    judged = {"expected_regret": row["total_loss"], "expected_ci95": row["total_ci95"]}
    return row | judged | {"blind_regret": row["blind_loss"]}


def _as_judged_today(row: dict[str, str]) -> dict[str, str]:
    """Commit e563a31 judged on the regret drawn, and called every open verdict a tie."""
    standing = {"True": "best", "False": "loss", "": ""}[row["best_or_tied"]]
    regret = {"expected_regret": row["final_regret"], "expected_ci95": row["ci95"]}
    return row | regret | {"standing": FAILED if row["cause"] else standing}


def _distinct(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))
