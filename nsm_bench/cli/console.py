"""The text that the console shows at the end of a run, a sweep or a leaderboard."""

import math
import shlex
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from nsm_bench.analysis.text_table import align_columns
from nsm_bench.storage.files import display_path
from nsm_bench.storage.runs import Run
from nsm_bench.studies.leaderboard.results import Leaderboard
from nsm_bench.studies.leaderboard.table import (
    describe_inconclusive,
    ranking_tables,
    regret_tables,
    table_caption,
    table_footnotes,
)
from nsm_bench.support.intervals import mean_and_half_width
from nsm_bench.support.keys.settings import GROUPS, format_set, format_value
from nsm_bench.support.messages import warn

MEASURED_COLUMNS = ("final_regret", "ci95")


def print_figure_path(stem: Path) -> None:
    """Print where a figure was saved, given its path without the .png or .pdf extension."""
    print(display_path(stem) + ("" if stem.suffix == ".svg" else ".png and .pdf"))


def warn_about_jobs(warnings_by_job: Mapping[str, Sequence[str]]) -> None:
    """Show each distinct warning once. If only some jobs have a warning, name the first of them."""
    jobs = defaultdict(list)
    for job, job_warnings in warnings_by_job.items():
        for text in dict.fromkeys(job_warnings):
            jobs[text].append(job)
    for text, (first, *others) in jobs.items():
        job_names = f"{first} and {len(others)} more" if others else first
        warn(text if 1 + len(others) == len(warnings_by_job) else f"{job_names}: {text}")


def run_summary_lines(run: Run) -> list[str]:
    """Return the summary of a single run: its settings, its final regret and the sets found."""
    config, seeds = run.settings, run.summary["seeds"]
    mean, half_width = mean_and_half_width(run.final_values("regret"))
    regret = _format_number(mean)
    if len(seeds) > 1:
        regret += f" ± {_format_number(half_width)} (95% interval, {len(seeds)} seeds)"
    caveat = "" if run.exact else " (approximate)"
    against = ", ".join(run.comparator_notes)
    comparator = "best set" if config["comparator"] == "best" else "comparator"
    if config["comparator_every"]:
        comparator = "last best set"
    lost = seeds[0].get("lost_feedback")
    blind_rounds = run.final_values("blind_rounds").mean()
    blind_regret = _format_number(run.final_values("blind_regret").mean())
    blind = f"{blind_regret} expected regret, in {blind_rounds:,.0f} blind rounds"
    algo, adversary, schedule = (config[group] for group in GROUPS)
    delay = f" {config['delay']}" if run.uses_delay_key or run.is_immediate else ""
    return [
        f"{algo} against {adversary}, {schedule} delay{delay}, {config['rounds']:,} rounds",
        *column_lines([run.summary]),
        *_step_size_lines(run),
        *_interaction_lines(run),
        *([f"lost feedback     {lost:,} rounds in the first seed"] if lost else []),
        f"final regret      {regret} {against}".rstrip() + caveat,
        *([f"before feedback   {blind}"] if blind_rounds >= 2 else []),
        f"{comparator:18}{_most_common_set(seeds, 'best_set')}{caveat}",
        f"learner ended on  {_most_common_set(seeds, 'final_set')}",
    ]


def _interaction_lines(run: Run) -> list[str]:
    """Return lines for delays that depend on the set played, extra queries and a reacting loss."""
    lines = []
    if run.summary.get("play_triggers_delay"):
        mean = _format_number(run.final_values("mean_delay").mean())
        largest = run.final_values("largest_delay").max()
        lines.append(f"delays            {mean} on average, and at most {largest:,}")
    if run.extra_queries:
        lines.append(f"extra queries     {run.extra_queries} a round")
    if run.loss_reacts:
        total = _format_number(run.final_values("total_loss").mean())
        lines.append(f"expected loss     {total} in total")
    return lines


def _step_size_lines(run: Run) -> list[str]:
    """Return a line each for η and μ, if the learner has them, with their range over the seeds."""
    lines = []
    for field, name in (("eta", "step size η"), ("mu", "exploration μ")):
        values = [seed[field] for seed in run.summary["seeds"] if seed[field] is not None]
        if not values:
            continue
        span = " to ".join(dict.fromkeys(f"{value:.4g}" for value in (min(values), max(values))))
        decreases = run.settings.get("algo.steps") == "theorem" and run.settings[field] == "auto"
        lines.append(f"{name:18}{span}" + (" in the last round" if decreases else ""))
    return lines


def column_lines(summaries: Iterable[Mapping[str, Any]]) -> list[str]:
    """Return lines that say what these runs read from the user's data files, without repeats."""
    lines = []
    for summary in summaries:
        lines += [f"{use + ' column':18}{name}" for use, name in summary.get("columns", {}).items()]
        lines += [f"{name:18}{fact}" for name, fact in summary.get("read", {}).items()]
    return list(dict.fromkeys(lines))


def sweep_table_lines(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """Return the rows of sweep.csv as an aligned table, without empty or uninformative columns."""
    hidden = {"seeds", "folder", "cause"}
    if all(row["best_set"] in ("exact", "") for row in rows):
        hidden.add("best_set")
    names = dict.fromkeys(name for row in rows for name in row if name not in hidden)
    columns = [[name, *(_format_cell(name, row.get(name, "")) for row in rows)] for name in names]
    return align_columns([column for column in columns if any(column[1:])])


def leaderboard_lines(board: Leaderboard) -> list[str]:
    """Return a leaderboard's tables and notes, with advice if some comparisons are inconclusive."""
    lines, marks = [], {"": "", "best": " *", "open": " ?"}
    for title, header, body, footer in (*regret_tables(board), *ranking_tables(board)):
        rows = [header, *([text + marks[mark] for text, mark in row] for row in body + footer)]
        lines += [title, *align_columns(list(zip(*rows, strict=True))), ""]
    lines += [*textwrap.wrap(table_caption(board, "* marks"), 100), *table_footnotes(board)]
    conclusion = describe_inconclusive(board)
    if any(each.verdict == "open" for each in board.comparisons):
        more = f"repeats={4 * max(row.seeds for row in board.rows)}"
        folder = shlex.quote(f"out={display_path(board.folder)}")
        conclusion += f" To halve the intervals, add {more} {folder}; only the new seeds are run."
    return [*lines, "", conclusion, ""]


def _format_cell(name: str, value: Any) -> str:
    """Return a value in the column `name` as text, rounding measurements but not settings."""
    if name in MEASURED_COLUMNS and isinstance(value, float):
        return "" if math.isnan(value) else _format_number(value)
    return format_value(value)


def _format_number(value: float) -> str:
    """Return the value with one decimal from 100 upward, and otherwise with four digits."""
    return f"{value:.1f}" if abs(value) >= 100 else f"{value:.4g}"


def _most_common_set(seeds: list[dict[str, Any]], field: str) -> str:
    """Return the most common set in the seeds' `field`, with a count unless all seeds agree."""

    def describe(seed: dict[str, Any]) -> str:
        names = seed[f"{field}_names"]
        return format_set(seed[field]) + (f" ({', '.join(names)})" if names else "")

    text, count = Counter(map(describe, seeds)).most_common(1)[0]
    return text if count == len(seeds) else f"{text} in {count} of {len(seeds)} seeds"
