"""Collect the data that page.js displays, and write it into report.html."""

import csv
import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from string import Template
from typing import Any

from plotly.offline import get_plotlyjs

from nsm_bench.analysis.labels import COLUMN_NAMES, Labeller
from nsm_bench.analysis.looks import learner_look
from nsm_bench.analysis.text_table import format_to_interval
from nsm_bench.config.defaults import changed_settings
from nsm_bench.storage.discovery import walk_following_links
from nsm_bench.storage.files import read_rows
from nsm_bench.storage.run_set import Label, RunSet
from nsm_bench.storage.runs import Run, describe_queries
from nsm_bench.storage.summary import SWEEP_CSV
from nsm_bench.studies.leaderboard.results import TITLES, EntryRow, Leaderboard, is_leaderboard
from nsm_bench.studies.leaderboard.table import (
    describe_inconclusive,
    ranking_tables,
    regret_tables,
    table_caption,
    table_footnotes,
)
from nsm_bench.studies.report.command import command_for
from nsm_bench.studies.report.heat_map import heat_map_data
from nsm_bench.support.arrays import Floats
from nsm_bench.support.atomic_write import atomic_write
from nsm_bench.support.keys.settings import GROUPS, sort_values

HERE = Path(__file__).parent
MEASURES = {name: COLUMN_NAMES[name] for name in ("regret", "expected_regret", "alpha_beta_regret")}
MEASURES["estimation_error"] = "Estimation error"  # without the formula that plots add
# Budgets of curve points and heat-map cells for all runs together, which keep the file small.
TOTAL_POINTS, TOTAL_CELLS = 45_000, 500_000
MAX_POINTS_PER_CURVE = 300


def write_report(folder: Path, out: Path | None) -> Path:
    """Write the report on `folder` to `out`, or else to its report.html, and return the path."""
    # Escaping < stops a name from closing the script element that holds the data.
    data = json.dumps(_page_data(folder), separators=(",", ":")).replace("<", "\\u003c")
    page, script = ((HERE / name).read_text("utf-8") for name in ("page.html", "page.js"))
    path = out or folder / "report.html"
    path.parent.mkdir(parents=True, exist_ok=True)
    html = Template(page).substitute(plotly=get_plotlyjs(), data=data, script=script)
    with atomic_write(path) as file:
        file.write(html.encode())
    return path


def _page_data(folder: Path) -> dict[str, Any]:
    """Return all the data of the report on a run, a sweep, a study or a leaderboard."""
    runs, names, page = (_load_leaderboard if is_leaderboard(folder) else _load_runs)(folder)
    points = min(MAX_POINTS_PER_CURVE, max(4, TOTAL_POINTS // len(runs)))
    any_delayed = any(run.is_delayed for run in runs)
    described = [
        name
        | {"seeds": run.seeds, "note": _note(run, any_delayed)}
        | {"command": _commands(run), "whereToRun": _where_to_run(run)}
        | _curves(run, points)
        | heat_map_data(run.parts[0], TOTAL_CELLS // len(runs))
        for run, name in zip(runs, names, strict=True)
    ]
    page["learnerColours"] = _learner_colours(runs, names)
    return page | {"title": folder.resolve().name, "measures": MEASURES, "runs": described}


def _learner_colours(runs: RunSet, names: list[dict[str, Any]]) -> list[tuple[str, str]]:
    """Return each learner's label and its colour in `plot`, or nothing if two would look alike."""
    learners = [run.settings["algo"] for run in runs]
    labels = [dict(name["labels"]).get("algo", "") for name in names]
    colours = {
        label: learner_look(learner, learners)["color"]
        for label, learner in zip(labels, learners, strict=True)
    }
    return list(colours.items()) if len(set(colours.values())) == len(colours) else []


# The runs, the labels of each, and the fields that describe the page as a whole.
PageParts = tuple[RunSet, list[dict[str, Any]], dict[str, Any]]


def _load_runs(folder: Path) -> PageParts:
    """Load and label the runs under a directory that is not a leaderboard."""
    runs = RunSet.load_from([folder]).without_tuning([folder]).with_shared_zero_delay()
    runs = runs.joined().restrict_to_shared_seeds()
    names, order = [], dict(runs.values)
    for run, label in zip(runs, runs.labels, strict=True):
        # A run without delay is drawn beside every delay, but is filtered as delay=0.
        found_by = {"delay": "0"} if run.is_immediate and "delay" in order else {}
        order |= {key: sort_values({*order[key], value}) for key, value in found_by.items()}
        names.append({"labels": list(label.items()), "foundBy": list(found_by.items())})
    page = {
        "keys": list(order.items()),
        "caption": Labeller(changed=changed_settings).describe_runs(runs, order),
        "absent": _failed_jobs(folder),
    }
    return runs, names, page | {"ranking": [], "headline": "", "tables": [], "notes": []}


def _failed_jobs(root: Path) -> list[dict[str, Any]]:
    """Return a notice for each failed job that a sweep.csv under `root` lists."""
    failed = []
    tables = (path / SWEEP_CSV for path, files in walk_following_links(root) if SWEEP_CSV in files)
    for table in tables:
        with suppress(OSError, ValueError, KeyError, csv.Error):
            for row in (row for row in read_rows(table) if row["status"] == "failed"):
                name = (table.parent / row["folder"]).relative_to(root)
                failed.append({"labels": [], "text": f"{name} failed: {row['cause']}"})
    return failed


def _load_leaderboard(folder: Path) -> PageParts:
    """Load and label a leaderboard's runs, and build its ranking and its tables."""
    board = Leaderboard(folder)
    run_rows = [row for row in board.rows if row.folder]
    runs = RunSet.of(list(map(board.run, run_rows)))
    labels = [
        _entry_label(board, row) | ({"code": str(run.code)} if run.code else {})
        for row, run in zip(run_rows, runs, strict=True)
    ]
    absent = {row: _entry_label(board, row) for row in board.rows if row.cause}
    all_labels = [*labels, *absent.values()]
    keys = dict.fromkeys(key for label in all_labels for key in label)
    order = {k: list(dict.fromkeys(label[k] for label in all_labels if label.get(k))) for k in keys}
    ranking = [board.label(algo) for kind in TITLES for algo in board.learners(kind)]
    order["algo"].sort(key=ranking.index)
    page = {
        "keys": list(order.items()),
        "caption": " ".join([f"{board.describe_sizes()}.", *runs.caveats()]),
        "absent": [
            {
                "labels": [item for item in label.items() if item[1]],
                "text": f"{row.algo}, {row.steps} on {row.losses}, {row.delays}: {row.cause}",
            }
            for row, label in absent.items()
        ],
        "ranking": [table._asdict() for table in ranking_tables(board)],
        "headline": table_caption(board) if board.is_old else _headline(board),
        "tables": [table._asdict() for table in regret_tables(board)],
        "notes": [table_caption(board), *table_footnotes(board)],
    }
    names = [
        {"labels": list(label.items()), "foundBy": [], "tuned": _selected_settings(row)}
        for label, row in zip(labels, run_rows, strict=True)
    ]
    return runs, names, page


def _selected_settings(row: EntryRow) -> str:
    """Return the settings that tuning selected, with a note if they are the learner's defaults."""
    return f"{row.settings} (default kept °)" if row.kept_default else row.settings


def _headline(board: Leaderboard) -> str:
    """Return the note that explains the ranking at the top of the page."""
    return (
        f"{board.describe_sizes()}. Wins and losses are counted against each other learner in each "
        "setting. The score is the percentage of seed-by-seed comparisons won. The next three "
        "columns count the settings by how the learner compares with the best one there. "
        f"{describe_inconclusive(board)} {' '.join(table_footnotes(board))}"
    )


def _entry_label(board: Leaderboard, row: EntryRow) -> Label:
    """Return the values by which the page filters and colours a leaderboard's run."""
    names = {key: board.label(getattr(row, key)) for key in ("algo", "delays", "losses")}
    steps = "as ranked" if row.standing else "before tuning"
    return names | {"feedback": row.feedback, "steps": steps}


def _note(run: Run, any_delayed: bool) -> str:
    """Return a note on a run's comparator and extra queries, and on a lack of delay.

    The lack of delay is noted only if other runs have one, which `any_delayed` says.
    """
    notes = [run.comparator, describe_queries(run.extra_queries)]
    notes += ["no delay"] if any_delayed and run.is_immediate else []
    return "; ".join(filter(None, notes))


def _commands(run: Run) -> str:
    """Return the command that repeats a run, or one for each part if its seeds have gaps."""
    is_a_range = run.seed_numbers[-1] - run.seed_numbers[0] + 1 == run.seeds
    parts = [run] if is_a_range else run.parts
    # A command may name the run's directory, and the reader may be in any other.
    return "\n".join(command_for(replace(part, folder=part.folder.absolute())) for part in parts)


def _where_to_run(run: Run) -> str:
    """Return a sentence that says in which directory the run's command works."""
    targets = (run.settings.get(f"{group}._target_", run.settings[group]) for group in GROUPS)
    custom = " and ".join(target for target in targets if "." in target)
    if not custom:
        return "Run this in any directory, with nsm_bench installed."
    files = ", ".join(run.summary.get("code", {}))  # older runs do not list their files
    return (
        f"Run this in a directory from which Python can import {custom}, such as the one in which "
        "the run was started." + (f" The run used your code in {files}." if files else "")
    )


def _curves(run: Run, points: int) -> dict[str, Any]:
    """Return each measure's final value, and its mean and 95% half-width at `points` rounds."""
    curves = run.curves(list(MEASURES), run.rounds_for_plotting(points))
    means = {name: curve.mean_and_half_width() for name, curve in curves.items()}
    return {
        "rounds": curves["regret"].rounds.tolist(),
        "mean": {name: _shorten(mean) for name, (mean, _) in means.items()},
        "half": {k: _shorten(half) if run.seeds > 1 else None for k, (_, half) in means.items()},
        "final": {k: format_to_interval(mean[-1], half[-1]) for k, (mean, half) in means.items()},
    }


def _shorten(values: Floats) -> list[float]:
    """Round to four significant digits and write whole numbers as integers, to shorten the JSON."""
    return [int(x) if x.is_integer() else x for x in (float(f"{v:.4g}") for v in values)]
