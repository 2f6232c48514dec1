"""What the page shows, as plain data."""

import csv
from contextlib import suppress
from pathlib import Path
from typing import Any

from nsm_bench.analysis.labels import Labeller
from nsm_bench.analysis.text_table import format_to_interval
from nsm_bench.config.defaults import changed_settings
from nsm_bench.storage.files import read_rows
from nsm_bench.storage.finding import walk_following_links
from nsm_bench.storage.run_set import Label, RunSet
from nsm_bench.storage.runs import Run, describe_queries
from nsm_bench.storage.summary import SWEEP_CSV
from nsm_bench.studies.leaderboard.board import TITLES, EntryRow, Leaderboard, is_leaderboard
from nsm_bench.studies.leaderboard.table import (
    describe_inconclusive,
    details,
    footnotes,
    method,
    overview,
)
from nsm_bench.studies.report.command import command_for
from nsm_bench.studies.report.plays import plays
from nsm_bench.support.arrays import Floats
from nsm_bench.support.keys.settings import sort_values

MEASURES = {
    "regret": "Regret",
    "expected_regret": "Expected regret",
    "alpha_beta_regret": "(α, β)-regret",
    "estimation_error": "Estimation error",
}
# For all runs together, so that the file stays small however many there are.
POINTS, MOST_POINTS = 45_000, 300
CELLS = 500_000


def content(folder: Path) -> dict[str, Any]:
    runs, names, page = (_of_a_board if is_leaderboard(folder) else _of_runs)(folder)
    points = min(MOST_POINTS, max(4, POINTS // len(runs)))
    under_delay = any(run.is_delayed for run in runs)
    described = [
        name
        | {"command": _commands(run), "seeds": run.seeds, "note": _note(run, under_delay)}
        | _curves(run, points)
        | plays(run.parts[0], CELLS // len(runs))
        for run, name in zip(runs, names, strict=True)
    ]
    return page | {"title": folder.resolve().name, "measures": MEASURES, "runs": described}


Found = tuple[RunSet, list[dict[str, Any]], dict[str, Any]]  # the runs, their names, and the rest


def _of_runs(folder: Path) -> Found:
    runs = RunSet.under([folder]).without_tuning([folder]).joined().restrict_to_shared_seeds()
    names, order = [], dict(runs.values)
    for run, label in zip(runs, runs.labels, strict=True):
        # It is drawn beside every delay, but a reader looks for it under 0.
        found_by = {"delay": "0"} if run.is_immediate and "delay" in order else {}
        order |= {key: sort_values({*order[key], value}) for key, value in found_by.items()}
        names.append({"labels": list(label.items()), "foundBy": list(found_by.items())})
    page = {
        "keys": list(order.items()),
        "caption": Labeller(changed=changed_settings).describe_runs(runs, order),
        "absent": _failed_jobs(folder),
    }
    return runs, names, page | {"standing": [], "headline": "", "tables": [], "notes": []}


def _failed_jobs(root: Path) -> list[dict[str, Any]]:
    failed = []
    for table in (
        path / SWEEP_CSV for path, files in walk_following_links(root) if SWEEP_CSV in files
    ):
        with suppress(OSError, ValueError, KeyError, csv.Error):
            for row in (row for row in read_rows(table) if row["status"] == "failed"):
                name = (table.parent / row["folder"]).relative_to(root)
                failed.append({"labels": [], "text": f"{name} failed: {row['cause']}"})
    return failed


def _of_a_board(folder: Path) -> Found:
    board = Leaderboard(folder)
    played = [row for row in board.rows if row.folder]
    runs = RunSet.of(list(map(board.run, played)))
    labels = [
        _entry_label(board, row) | ({"code": str(run.code)} if run.code else {})
        for row, run in zip(played, runs, strict=True)
    ]
    absent = {row: _entry_label(board, row) for row in board.rows if row.cause}
    every = [*labels, *absent.values()]
    keys = dict.fromkeys(key for label in every for key in label)
    order = {k: list(dict.fromkeys(own[k] for own in every if own.get(k))) for k in keys}
    standing = [board.label(algo) for kind in TITLES for algo in board.learners(kind)]
    order["algo"].sort(key=standing.index)
    page = {
        "keys": list(order.items()),
        "caption": " ".join([f"{board.sizes()}.", *runs.caveats()]),
        "absent": [
            {
                "labels": [item for item in label.items() if item[1]],
                "text": f"{row.algo}, {row.steps} on {row.losses}, {row.delays}: {row.cause}",
            }
            for row, label in absent.items()
        ],
        "standing": [table._asdict() for table in overview(board)],
        "headline": method(board) if board.is_old else _headline(board),
        "tables": [table._asdict() for table in details(board)],
        "notes": [method(board), *footnotes(board)],
    }
    names = [
        {"labels": list(label.items()), "foundBy": [], "tuned": _selected_settings(row)}
        for label, row in zip(labels, played, strict=True)
    ]
    return runs, names, page


def _selected_settings(row: EntryRow) -> str:
    return f"{row.settings} (default kept °)" if row.kept_default else row.settings


def _headline(board: Leaderboard) -> str:
    return (
        f"{board.sizes()}. Wins and losses are verdicts against each rival in each setting. "
        "The score is the percentage of duels won. The next three columns count settings, against "
        f"the best entrant of each. {describe_inconclusive(board)} {' '.join(footnotes(board))}"
    )


def _entry_label(board: Leaderboard, row: EntryRow) -> Label:
    names = {key: board.label(getattr(row, key)) for key in ("algo", "delays", "losses")}
    steps = "as judged" if row.standing else "before tuning"
    return names | {"feedback": row.feedback, "steps": steps}


def _note(run: Run, under_delay: bool) -> str:
    notes = [run.comparator, describe_queries(run.extra_queries)]
    notes += ["no delay"] if under_delay and run.is_immediate else []
    return "; ".join(filter(None, notes))


def _commands(run: Run) -> str:
    """One serves, unless there are gaps between its seeds."""
    is_a_range = run.seed_numbers[-1] - run.seed_numbers[0] + 1 == run.seeds
    return "\n".join(map(command_for, [run] if is_a_range else run.parts))


def _curves(run: Run, points: int) -> dict[str, Any]:
    curves = run.curves(list(MEASURES), run.spread_rounds(points))
    found = {name: curve.mean_and_half_width() for name, curve in curves.items()}
    return {
        "rounds": curves["regret"].rounds.tolist(),
        "mean": {name: _short(mean) for name, (mean, _) in found.items()},
        "half": {k: _short(half, 2) if run.seeds > 1 else None for k, (_, half) in found.items()},
        "final": {k: format_to_interval(mean[-1], half[-1]) for k, (mean, half) in found.items()},
    }


def _short(values: Floats, digits: int = 4) -> list[float]:
    return [int(x) if x.is_integer() else x for x in (float(f"{v:.{digits}g}") for v in values)]
