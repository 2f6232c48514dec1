"""What the page shows, as plain data."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.keys.recording import Recording
from nsm_bench.keys.settings import elements_in
from nsm_bench.leaderboard.board import TITLES, Board, EntryRow, is_leaderboard
from nsm_bench.leaderboard.table import (
    Cell,
    TextTable,
    details,
    footnotes,
    method,
    open_verdicts,
    overview,
    with_interval,
)
from nsm_bench.report.command import command_for
from nsm_bench.storage.regret_csv import read_batches
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run

MEASURES = {
    "regret": "Regret",
    "expected_regret": "Expected regret",
    "alpha_beta_regret": "(α, β)-regret",
    "estimation_error": "Estimation error",
}
# For all runs together, so that the file stays small however many there are.
POINTS, MOST_POINTS = 45_000, 300
CELLS, MOST_BINS = 800_000, 100


def content(folder: Path, warn: Callable[[list[str]], None]) -> dict[str, Any]:
    first: list[TextTable] = []
    headline = ""
    if is_leaderboard(folder):
        board = Board(folder)
        played = [row for row in board.rows if row.folder]
        runs = RunSet.of(list(map(board.run, played)), warn)
        labels = [_entry_label(board, row) for row in played]
        for run, label in zip(runs, labels, strict=True):
            label.update({"code": str(run.code)} if run.code else {})
        first, tables = overview(board), details(board)
        notes = [method(board), *footnotes(board), *runs.caveats()]
        headline = notes[0] if board.is_old else _headline(board)
        notes += [
            f"{row.algo}, {row.steps} on {row.losses}, {row.delays}: {row.cause}"
            for row in board.rows
            if row.cause
        ]
        keys = dict.fromkeys(key for label in labels for key in label)
        order = {k: list(dict.fromkeys(own[k] for own in labels if k in own)) for k in keys}
        standing = [board.label(algo) for kind in TITLES for algo in board.entrants(kind)]
        order["algo"].sort(key=standing.index)
    else:
        runs = RunSet.under([folder], warn)
        reported = [r for r in runs if "tuning" not in r.folder.relative_to(folder).parts[:2]]
        notes = []
        if 0 < len(reported) < len(runs):
            notes.append(f"{len(runs) - len(reported)} tuning runs are left out.")
        runs = runs.with_runs(reported or runs.runs).joined().on_shared_seeds()
        labels, order, headline = runs.labels, runs.values, " ".join(runs.caveats())
        tables = [_table(runs, labels, order)]
        notes.append("Mean final regret ± its 95% interval over seeds.")
    points = min(MOST_POINTS, max(4, POINTS // len(runs)))
    return {
        "title": folder.resolve().name,
        "keys": list(order.items()),
        "measures": MEASURES,
        "standing": [table._asdict() for table in first],
        "headline": headline,
        "tables": [table._asdict() for table in tables],
        "notes": notes,
        "runs": [
            {"labels": list(label.items()), "command": command_for(run)}
            | {"seeds": run.seeds, "comparator": run.comparator}
            | _curves(run, points)
            | _plays(run.parts[0], CELLS // len(runs))
            for run, label in zip(runs, labels, strict=True)
        ],
    }


def _headline(board: Board) -> str:
    return (
        f"{board.sizes()}. Wins and losses are verdicts against each rival in each setting. "
        "The score is the percentage of duels won. The next three columns count settings, against "
        f"the best entrant of each. {open_verdicts(board)} {' '.join(footnotes(board))}"
    )


def _entry_label(board: Board, row: EntryRow) -> dict[str, str]:
    names = {key: board.label(getattr(row, key)) for key in ("algo", "delays", "losses")}
    steps = "as judged" if row.standing else "before tuning"
    return names | {"feedback": row.feedback, "steps": steps}


def _table(runs: RunSet, labels: list[dict[str, str]], order: dict[str, list[str]]) -> TextTable:
    def place(pair: tuple[Run, dict[str, str]]) -> list[int]:
        return [order[key].index(pair[1][key]) if key in pair[1] else -1 for key in order]

    body = []
    for run, label in sorted(zip(runs, labels, strict=True), key=place):
        found = run.regret_columns()
        regret = with_interval(found["final_regret"], found["ci95"])
        texts = [*(label.get(key, "") for key in order), regret, str(run.seeds), found["best_set"]]
        body.append([Cell(text) for text in texts])
    return TextTable("Runs", [*order, "final regret", "seeds", "comparator"], body, [])


def _curves(run: Run, points: int) -> dict[str, Any]:
    curves = run.curves(list(MEASURES), run.spread_rounds(points))
    bands = {name: curve.band() for name, curve in curves.items()}
    return {
        "rounds": bands["regret"].rounds.tolist(),
        "mean": {name: _short(band.centre) for name, band in bands.items()},
        "half": {
            name: None if band.edges is None else _short(band.edges[1] - band.centre, 2)
            for name, band in bands.items()
        },
    }


def _short(values: Floats, digits: int = 4) -> list[float]:
    return [int(x) if x.is_integer() else x for x in (float(f"{v:.{digits}g}") for v in values)]


def _plays(run: Run, cells: int) -> dict[str, Any]:
    """How often the first seed played each element in each span of rounds, from 0 to 9."""
    seed, rows = run.summary["seeds"][0], Recording.of(run.settings).rows
    kept, first = min(rows, 20 * MOST_BINS), 0
    wanted = np.linspace(0, rows - 1, kept).round().astype(np.int64)
    when: list[int] = []
    sets: list[list[int]] = []
    for batch in read_batches(run.folder, run.summary, ["round", "played"]):
        picked = batch.take(wanted[(wanted >= first) & (wanted < first + len(batch))] - first)
        when += picked["round"].to_pylist()
        sets += map(elements_in, picked["played"].to_pylist())
        if (first := first + len(batch)) >= rows:
            break
    changes = run.comparator_sets()
    starts, best = np.array(list(changes)), list(changes.values())
    compared = [best[i] for i in np.searchsorted(starts, when, "right") - 1]
    n = max(run.settings.get("adversary.n") or 0, *(max(S, default=0) + 1 for S in sets + best))
    names = run.summary.get("elements") or []
    n = len(names) or n
    bins = np.array_split(np.arange(kept), max(1, min(kept, MOST_BINS, cells // (2 * n))))

    def digits(own: list[list[int]]) -> list[str]:
        members = np.zeros((kept, n))
        for row, S in enumerate(own):
            members[row, S] = 9
        shares = np.array([members[rows].mean(axis=0) for rows in bins]).round().astype(int)
        return ["".join(map(str, column)) for column in shares.T]

    return {
        "seed": seed["seed"],
        "elements": names,
        "edges": [0, *(when[rows[-1]] for rows in bins)],
        "played": digits(sets),
        "compared": digits(compared),
    }
