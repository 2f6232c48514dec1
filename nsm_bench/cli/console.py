"""What the console shows at the end of a run or a sweep."""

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
from nsm_bench.studies.leaderboard.board import Leaderboard
from nsm_bench.studies.leaderboard.table import (
    describe_inconclusive,
    details,
    footnotes,
    method,
    overview,
)
from nsm_bench.support.intervals import mean_and_half_width
from nsm_bench.support.keys.settings import GROUPS, format_set, format_value
from nsm_bench.support.messages import warn

MEASURED_COLUMNS = ("final_regret", "ci95")


def figure_saved(stem: Path) -> None:
    print(display_path(stem) + ("" if stem.suffix == ".svg" else ".png and .pdf"))


def warn_of_jobs(texts: Mapping[str, Sequence[str]]) -> None:
    """By job. A warning that not all of them share names one that has it."""
    jobs = defaultdict(list)
    for job, own in texts.items():
        for text in dict.fromkeys(own):
            jobs[text].append(job)
    for text, (first, *others) in jobs.items():
        whose = f"{first} and {len(others)} more" if others else first
        warn(text if 1 + len(others) == len(texts) else f"{whose}: {text}")


def run_lines(run: Run) -> list[str]:
    config, seeds = run.settings, run.summary["seeds"]
    mean, half = mean_and_half_width(run.final_values("regret"))
    interval = f" ± {_number(half)} (95% interval, {len(seeds)} seeds)" if len(seeds) > 1 else ""
    caveat = "" if run.exact else " (approximate)"
    against = ", ".join(run.comparator_notes)
    best = "best set" if config["comparator"] == "best" else "comparator"
    if config["comparator_every"]:
        best = "last best set"
    lost = seeds[0].get("lost_feedback")
    algo, adversary, schedule = (config[group] for group in GROUPS)
    delay = f" {config['delay']}" if run.uses_delay_key or run.is_immediate else ""
    return [
        f"{algo} against {adversary}, {schedule} delay{delay}, {config['rounds']:,} rounds",
        *column_lines([run.summary]),
        *_rate_lines(run),
        *_open_game_lines(run),
        *([f"lost feedback     {lost:,} rounds in the first seed"] if lost else []),
        f"final regret      {_number(mean)}{interval} {against}".rstrip() + caveat,
        *_blind_lines(run),
        f"{best:18}{_commonest(seeds, 'best_set')}{caveat}",
        f"learner ended on  {_commonest(seeds, 'final_set')}",
    ]


def _open_game_lines(run: Run) -> list[str]:
    lines = []
    if run.summary.get("play_triggers_delay"):
        mean, largest = (
            run.final_values("mean_delay").mean(),
            run.final_values("largest_delay").max(),
        )
        lines.append(f"delays            {_number(mean)} on average, and at most {largest:,}")
    if run.extra_queries:
        lines.append(f"extra queries     {run.extra_queries} a round")
    if run.loss_reacts:
        lines.append(f"expected loss     {_number(run.final_values('total_loss').mean())} in all")
    return lines


def _blind_lines(run: Run) -> list[str]:
    rounds, regret = (run.final_values(field).mean() for field in ("blind_rounds", "blind_regret"))
    if rounds < 2:
        return []
    return [f"before feedback   {_number(regret)} expected regret, in {rounds:,.0f} blind rounds"]


def _rate_lines(run: Run) -> list[str]:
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
    """What was read from the user's tables."""
    lines = []
    for summary in summaries:
        lines += [f"{use + ' column':18}{name}" for use, name in summary.get("columns", {}).items()]
        lines += [f"{name:18}{fact}" for name, fact in summary.get("read", {}).items()]
    return list(dict.fromkeys(lines))


def table_lines(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """Aligned columns, without those that are empty."""
    names = dict.fromkeys(name for row in rows for name in row)
    columns = [[name, *(_cell(name, row.get(name, "")) for row in rows)] for name in names]
    columns = [column for column in columns if any(column[1:])]
    return align_columns(columns)


def standings_lines(board: Leaderboard) -> list[str]:
    lines, marks = [], {"": "", "best": " *", "open": " ?"}
    for title, header, body, footer in (*details(board), *overview(board)):
        rows = [header, *([text + marks[mark] for text, mark in row] for row in body + footer)]
        lines += [title, *align_columns(list(zip(*rows, strict=True))), ""]
    lines += [*textwrap.wrap(method(board, "* marks"), 100), *footnotes(board)]
    if any(each.verdict == "open" for each in board.comparisons):
        more = f"repeats={4 * max(row.seeds for row in board.rows)}"
        folder = shlex.quote(f"out={display_path(board.folder)}")
        advice = f"To halve the intervals, add {more} {folder}; only the new seeds are played."
        return [*lines, "", f"{describe_inconclusive(board)} {advice}", ""]
    return [*lines, "", describe_inconclusive(board), ""]


def _cell(name: str, value: Any) -> str:
    if name in MEASURED_COLUMNS and isinstance(value, float):
        return "" if math.isnan(value) else _number(value)
    return format_value(value)


def _number(value: float) -> str:
    return f"{value:.1f}" if abs(value) >= 100 else f"{value:.4g}"


def _commonest(seeds: list[dict[str, Any]], field: str) -> str:
    def describe(seed: dict[str, Any]) -> str:
        names = seed[f"{field}_names"]
        return format_set(seed[field]) + (f" ({', '.join(names)})" if names else "")

    text, count = Counter(map(describe, seeds)).most_common(1)[0]
    return text if count == len(seeds) else f"{text} in {count} of {len(seeds)} seeds"
