"""Build the leaderboard's tables for the console and the report, and write them as LaTeX."""

import math
import re
from collections import Counter
from itertools import product
from pathlib import Path

from nsm_bench.analysis.latex import PREAMBLE, latex_tables
from nsm_bench.analysis.text_table import Cell, TextTable, format_with_interval
from nsm_bench.studies.leaderboard.results import FAILED, NOT_RUN, TITLES, EntryRow, Leaderboard
from nsm_bench.support.atomic_write import atomic_write

MAX_LEARNERS = 6  # side by side in LaTeX; with more, the table would have to shrink too far
VERDICTS = ("win", "tie", "loss", "open")  # "open" is the CSV files' word for inconclusive
COSTS = {"evaluations per round": "evaluations_per_round", "µs per round": "microseconds_per_round"}


def ranking_tables(board: Leaderboard) -> list[TextTable]:
    """Return a ranking table for each kind of feedback, ordered by wins minus losses."""
    tables = []
    for feedback in filter(board.learners, ("full", "bandit")):
        rows = [_ranking_row(board, algo) for algo in board.learners(feedback)]
        header = [name for name in rows[0] if any(row[name] for row in rows)]
        body = [[Cell(row[name]) for name in header] for row in rows]
        tables.append(TextTable(f"{TITLES[feedback]}: ranking", header, body, []))
    return tables


def _ranking_row(board: Leaderboard, algo: str) -> dict[str, str]:
    """Return the text of a learner's cells in the ranking, by column heading."""
    count = Counter(entry.standing for entry in board.entries_of(algo) if not entry.control)
    absences = [f" ({why} in {count[why]})" for why in (FAILED, NOT_RUN) if count[why]]
    return {
        "learner": board.label(algo) + "".join(absences),
        **_format_totals(board, algo),
        "best or tied": str(count["best"] + count["tie"]),
        "inconclusive": str(count["open"]),
        "behind": str(count["loss"]),
        **{name: _format_cost(board, algo, column) for name, column in COSTS.items()},
        "tuned over": _largest_grid(board, algo),
        "default kept °": _kept_defaults(board, algo),
    }


def regret_table(board: Leaderboard, feedback: str) -> TextTable:
    """Return the regrets of the learners with this feedback, with a row for each setting."""
    algos, body = board.learners(feedback), []
    for loss, delay in product(board.losses, board.delays):
        note = " (control)" if (loss, delay) in board.controls else ""
        regrets = [_regret_cell(board.entries[loss, delay, algo]) for algo in algos]
        body.append([Cell(board.loss_label(loss)), Cell(board.label(delay) + note), *regrets])
    footer = [[name, "", *(_format_cost(board, a, COSTS[name]) for a in algos)] for name in COSTS]
    footer = [row for row in footer if any(row[2:])]
    if feedback and len(algos) > 1:
        totals = [_format_totals(board, algo) for algo in algos]
        footer += [[name, "", *(total[name] for total in totals)] for name in totals[0]]
        for opponent in algos:
            title = "win/tie/loss/? vs" if opponent == algos[0] else ""
            records = [_format_head_to_head(board, algo, opponent) for algo in algos]
            footer.append([title, board.label(opponent), *records])
    header = ["losses", "delays", *map(board.label, algos)]
    return TextTable(TITLES[feedback], header, body, [list(map(Cell, row)) for row in footer])


def regret_tables(board: Leaderboard) -> list[TextTable]:
    """Return the table of regrets for each kind of feedback."""
    return [regret_table(board, feedback) for feedback in TITLES if board.learners(feedback)]


def write_latex(board: Leaderboard) -> Path:
    """Write the tables of regrets to leaderboard.tex, and return its path."""
    caption, parts = " ".join([table_caption(board), *table_footnotes(board)]), [PREAMBLE]
    name = re.sub(r"[^A-Za-z0-9]+", "-", board.folder.name)
    for feedback in filter(board.learners, TITLES):
        table, label = regret_table(board, feedback), f"tab:{name}-{feedback or 'failed'}"
        parts.append(latex_tables(table, 2, caption, label, board.labels.values(), MAX_LEARNERS))
    with atomic_write(board.folder / "leaderboard.tex") as file:
        file.write("\n".join(parts).encode())
    return board.folder / "leaderboard.tex"


def table_caption(board: Leaderboard, bold: str = "In bold:") -> str:
    """Return the tables' caption. `bold` is the phrase that says how the best are marked."""
    if board.is_old:
        return (
            "Mean final regret ± its 95% interval. These results are from an earlier version, "
            "in which a tie meant only an inconclusive comparison. To update them, run the "
            "leaderboard again."
        )
    fewest = min((score.settings for score in board.scores.values()), default=math.inf)
    everywhere = fewest >= len(board.losses) * len(board.delays) - len(board.controls)
    return (
        f"Mean final expected regret ± its 95% interval, with settings tuned on other seeds "
        f"({board.describe_sizes()}). {bold} the best of a row, and those shown to be within "
        f"{100 * board.margin:g}% of it. A question mark means inconclusive: the seeds show "
        "neither a tie with the best nor a difference (paired t-tests, Benjamini-Yekutieli at 5%). "
        "Learners are ordered by their wins minus their losses against all the others. The "
        "score is the percentage of seed-by-seed comparisons won. The last rows give the record "
        "of each column's learner against the row's learner."
        + ("" if everywhere else " Only the settings in which all learners could run are counted.")
    )


def table_footnotes(board: Leaderboard) -> list[str]:
    """Return all the notes that go under the tables, including the one on timings."""
    return [*board.footnotes(), *board.notes_on_time()]


def describe_inconclusive(board: Leaderboard) -> str:
    """Return a sentence that says how many comparisons are inconclusive."""
    count = sum(each.verdict == "open" for each in board.comparisons)
    return f"{count // 2:,} of {len(board.comparisons) // 2:,} comparisons are inconclusive."


def _regret_cell(entry: EntryRow) -> Cell:
    """Return the cell with an entry's regret and marks, or with "failed" or "not run"."""
    if entry.cause:
        return Cell(entry.standing)
    text = format_with_interval(entry.expected_regret, entry.expected_ci95)
    mark = {"best": "best", "tie": "best", "open": "open"}.get(entry.standing, "")
    text += " ‡" if entry.by_the_start else ""
    text += " °" if entry.kept_default else ""
    return Cell(text, mark)


def _format_totals(board: Leaderboard, algo: str) -> dict[str, str]:
    """Return the text of a learner's wins minus losses and of its score, by heading."""
    totals = {"wins − losses": _format_net_wins(board, algo)}
    if board.early_verdicts:
        totals["counting ‡"] = _format_net_wins(board, algo, include_early=True)
    row = board.scores.get(algo)
    return totals | {"score": format_with_interval(row.score, row.ci95) if row else ""}


def _format_net_wins(board: Leaderboard, algo: str, include_early: bool = False) -> str:
    """Return a learner's wins minus losses as text, such as "5 − 2 = 3"."""
    wins, losses = board.wins_and_losses(algo, include_early)
    return f"{wins} − {losses} = {wins - losses}".replace("-", "−") if algo in board.scores else ""


def _format_head_to_head(board: Leaderboard, algo: str, opponent: str) -> str:
    """Return a learner's wins, ties, losses and inconclusive comparisons against one opponent.

    In "5+2‡/1/0/3", two of seven wins arose mostly before any feedback.
    """
    if algo == opponent:
        return ""
    matching = (each for each in board.comparisons if (each.algo, each.against) == (algo, opponent))
    count, texts = Counter((each.verdict, each.by_the_start) for each in matching), []
    for verdict in VERDICTS:
        counted, early = count[verdict, False], count[verdict, True]
        texts.append(f"{counted}+{early}‡" if early else str(counted))
    return "/".join(texts)


def _format_cost(board: Leaderboard, algo: str, column: str) -> str:
    """Return the median of a learner's cost column as text, with § for a time in plain Python."""
    median = board.median(algo, column)
    if math.isnan(median):
        return ""
    is_python = column == "microseconds_per_round" and algo in board.timed_in_python()
    return (f"{median:.0f}" if median >= 10 else f"{median:.2g}") + (" §" if is_python else "")


def _kept_defaults(board: Leaderboard, algo: str) -> str:
    """Return in how many of its tuned settings a learner kept its default, such as "2 of 5"."""
    tuned = [entry for entry in board.entries_of(algo) if entry.steps == "tuned"]
    count = sum(entry.kept_default for entry in tuned)
    return f"{count} of {len(tuned)}" if count else ""


def _largest_grid(board: Leaderboard, algo: str) -> str:
    """Return the description of the largest grid that a learner was tuned over in any setting."""

    def trials(text: str) -> int:
        return math.prod(map(int, re.findall(r"\((\d+)\)", text)))

    return max((trials(entry.tuned_over), entry.tuned_over) for entry in board.entries_of(algo))[1]
