"""A finished leaderboard, read from its folder."""

import json
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

from nsm_bench.errors import InputError
from nsm_bench.storage.files import read_rows, replacing
from nsm_bench.storage.runs import Run
from nsm_bench.storage.summary import encode, read_summary

FAILED, NOT_RUN = "failed", "not run"
TITLES = {"full": "Full information", "bandit": "Bandit feedback", "": "Failed throughout"}

Row = dict[str, str]


def is_leaderboard(folder: Path) -> bool:
    return (folder / "entries.csv").exists()


def save_suite(folder: Path, margin: float, labels: dict[str, str]) -> None:
    with replacing(folder / "suite.json") as file:
        file.write(encode({"margin": margin, "labels": labels}))


class Board:
    def __init__(self, folder: Path) -> None:
        self.folder, self.rows = folder, read_rows(folder / "entries.csv")
        # Commit e563a31 judged on the regret drawn, and called every open verdict a tie.
        self.is_old = "standing" not in self.rows[0]
        for row in self.rows if self.is_old else []:
            standing = {"True": "best", "False": "loss", "": FAILED * bool(row["cause"])}
            row |= {"standing": standing[row["best_or_tied"]], "tuned_over": ""}
            row |= {"expected_regret": row["final_regret"], "expected_ci95": row["ci95"]}
        suite = {} if self.is_old else json.loads((folder / "suite.json").read_bytes())
        self.margin: float = suite.get("margin", 0.0)
        self.labels: dict[str, str] = suite.get("labels", {})

        # One for each entrant in each setting: the run that was judged, or why there is none.
        self.entries = {
            (r["losses"], r["delays"], r["algo"]): r for r in self.rows if r["standing"]
        }
        self.losses, self.delays = (
            _distinct(r[key] for r in self.rows) for key in ("losses", "delays")
        )
        self.scores = {row["algo"]: row for row in read_rows(folder / "scores.csv")}
        compared = read_rows(folder / "comparisons.csv")
        self.verdicts = Counter((c["algo"], c["against"], c["verdict"]) for c in compared)

    def label(self, name: str) -> str:
        return self.labels.get(name, name)

    def entrants(self, feedback: str) -> list[str]:
        return _distinct(row["algo"] for row in self.rows if row["feedback"] == feedback)

    def ranked(self, feedback: str) -> list[str]:
        scores = {algo: float(row["score"]) for algo, row in self.scores.items()}
        return sorted(self.entrants(feedback), key=lambda algo: -scores.get(algo, -1))

    def of(self, algo: str, column: str) -> list[str]:
        """The entrant's values, from the settings in which it has one."""
        return [e[column] for e in self.entries.values() if e["algo"] == algo and e.get(column)]

    def median(self, algo: str, column: str) -> float:
        return statistics.median(map(float, self.of(algo, column) or ["nan"]))

    def run(self, row: Row) -> Run:
        if not (folder := self.folder / row["folder"]).is_dir():
            raise InputError(f"{folder} is missing; run the leaderboard again to restore its runs.")
        return Run(folder, read_summary(folder))

    def span(self, column: str) -> str:
        """Such as "10" or "10 to 12"."""
        values = [int(row[column]) for row in self.rows if row.get(column)]
        return " to ".join(_distinct(f"{value:,}" for value in (min(values), max(values))))

    def sizes(self) -> str:
        return f"T = {self.span('rounds')}, n = {self.span('n')}, {self.span('seeds')} seeds"

    def comparators(self) -> dict[str, str]:
        """What regret is measured against, for each loss in which that is not the exact S*."""
        return {r["losses"]: r["best_set"] for r in self.rows if r["best_set"] not in ("exact", "")}

    def footnotes(self) -> list[str]:
        losses = defaultdict(list)
        for loss, comparator in self.comparators().items():
            losses[comparator.replace("approx", "S* approx")].append(self.label(loss))
        return [f"† {', '.join(names)}: {comparator}." for comparator, names in losses.items()]


def _distinct(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))
