"""The leaderboard's table as cells of text, for the console, LaTeX and the report."""

import math
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from nsm_bench.storage.files import read_rows

TITLES = {"full": "Full information", "bandit": "Bandit feedback", "": "Failed throughout"}
NOTE = (
    "Mean final regret ± its 95% interval, with tuned settings where a learner has any. {} the "
    "best of a row, and those that paired t-tests cannot tell from it, at a false discovery rate "
    "of 5% over all comparisons (Benjamini-Yekutieli). The score is the percentage of duels won, "
    "over all settings, seeds and other learners. Wins, ties and losses count settings, for the "
    "learner of the column against that of the row."
)


class Cell(NamedTuple):
    text: str
    bold: bool = False


class Standings(NamedTuple):
    title: str
    header: list[str]
    body: list[list[Cell]]
    footer: list[list[Cell]]


def standings(folder: Path) -> list[Standings]:
    """One table for each kind of feedback."""
    entries = [e for e in read_rows(folder / "entries.csv") if e["best_or_tied"] or e["cause"]]
    scores = {row["algo"]: row for row in read_rows(folder / "scores.csv")}
    duels = Counter(
        (c["algo"], c["against"], c["verdict"]) for c in read_rows(folder / "comparisons.csv")
    )
    notes = footnotes(folder)
    tables = []
    for kind, title in TITLES.items():
        own = {(e["losses"], e["delays"], e["algo"]): e for e in entries if e["feedback"] == kind}
        algos = list(dict.fromkeys(algo for *_, algo in own))
        body = [
            [Cell(loss + " †" * (loss in notes)), Cell(delay)]
            + [_regret(own[loss, delay, algo]) for algo in algos]
            for loss, delay in dict.fromkeys(key[:2] for key in own)
        ]
        footer = [[Cell("score"), Cell(""), *(_interval(scores.get(a), "score") for a in algos)]]
        for other in algos:
            counts = ([str(duels[a, other, v]) for v in ("win", "tie", "loss")] for a in algos)
            cells = [
                Cell("" if a == other else "/".join(c)) for a, c in zip(algos, counts, strict=True)
            ]
            footer.append([Cell("win/tie/loss vs" * (other == algos[0])), Cell(other), *cells])
        if algos:
            rivalry = kind and len(algos) > 1
            tables.append(
                Standings(title, ["losses", "delays", *algos], body, footer if rivalry else [])
            )
    return tables


def footnotes(folder: Path) -> dict[str, str]:
    """For the losses whose regret is not against the exact S*."""
    entries = read_rows(folder / "entries.csv")
    return {
        entry["losses"]: f"† {entry['losses']}: {entry['best_set'].replace('approx', 'S* approx')}."
        for entry in entries
        if entry["best_set"] not in ("exact", "")
    }


def _regret(entry: dict[str, str]) -> Cell:
    if entry["cause"]:
        return Cell("failed")
    return _interval(entry, "final_regret")._replace(bold=entry["best_or_tied"] == "True")


def _interval(row: dict[str, str] | None, column: str) -> Cell:
    return Cell(with_interval(float(row[column]), float(row["ci95"] or "nan")) if row else "")


def with_interval(mean: float, half: float) -> str:
    """Two digits, or all those before the point."""
    size = max(abs(mean), half)
    digits = max(0, 1 - math.floor(math.log10(size))) if size > 1e-9 else 0
    return f"{mean:z.{digits}f}" + ("" if math.isnan(half) else f" ± {half:.{digits}f}")
