"""The leaderboard's tables as cells of text, for the console, LaTeX and the report."""

import math
import re
from collections import Counter
from itertools import product

from nsm_bench.analysis.text_table import Cell, TextTable, format_with_interval
from nsm_bench.studies.leaderboard.board import FAILED, NOT_RUN, TITLES, EntryRow, Leaderboard

VERDICTS = ("win", "tie", "loss", "open")
COSTS = {"evaluations per round": "evaluations_per_round", "µs per round": "microseconds_per_round"}


def overview(board: Leaderboard) -> list[TextTable]:
    """For each kind of feedback, the entrants in the order of their wins less their losses."""
    header = [
        "entrant",
        "wins − losses",
        "counting ‡",
        "score",
        "best or tied",
        "open",
        "behind",
    ]
    header += [*COSTS, "tuned over", "default kept °"]
    tables = []
    for kind in filter(board.learners, ("full", "bandit")):
        body = []
        for algo in board.learners(kind):
            count = Counter(entry.standing for entry in board.of(algo) if not entry.control)
            counts = (count["best"] + count["tie"], count["open"], count["loss"])
            absences = [f"{why} in {count[why]}" for why in (FAILED, NOT_RUN) if count[why]]
            name = board.label(algo) + "".join(f" ({absence})" for absence in absences)
            with_starts = _lead(board, algo, with_starts=True) if board.early else ""
            standing = [_lead(board, algo), with_starts, _score(board, algo), *map(str, counts)]
            costs = [_cost(board, algo, column) for column in COSTS.values()]
            tuning = [_search(board, algo), _kept_defaults(board, algo)]
            body.append([Cell(text) for text in (name, *standing, *costs, *tuning)])
        used = [j for j in range(len(header)) if any(row[j].text for row in body)]
        body = [[row[j] for j in used] for row in body]
        tables.append(
            TextTable(f"{TITLES[kind]}: the standing", [header[j] for j in used], body, [])
        )
    return tables


def by_setting(board: Leaderboard, kind: str, algos: list[str]) -> TextTable:
    """A column for each of these entrants, all of which have this kind of feedback."""
    rivals, body = board.learners(kind), []
    for loss, delay in product(board.losses, board.delays):
        note = " (control)" if (loss, delay) in board.controls else ""
        regrets = [_regret(board.entries[loss, delay, algo]) for algo in algos]
        body.append([Cell(board.loss_label(loss)), Cell(board.label(delay) + note), *regrets])
    footer = [[name, "", *(_cost(board, a, COSTS[name]) for a in algos)] for name in COSTS]
    footer = [row for row in footer if any(row[2:])]
    if kind and len(rivals) > 1:
        footer.append(["wins − losses", "", *(_lead(board, algo) for algo in algos)])
        if board.early:
            footer.append(["counting ‡", "", *(_lead(board, a, with_starts=True) for a in algos)])
        footer.append(["score", "", *(_score(board, algo) for algo in algos)])
        for rival in rivals:
            title = "/".join(VERDICTS) + " vs" if rival == rivals[0] else ""
            footer.append([title, board.label(rival), *(_record(board, a, rival) for a in algos)])
    header = ["losses", "delays", *map(board.label, algos)]
    return TextTable(TITLES[kind], header, body, [list(map(Cell, row)) for row in footer])


def details(board: Leaderboard) -> list[TextTable]:
    return [
        by_setting(board, kind, board.learners(kind)) for kind in TITLES if board.learners(kind)
    ]


def method(board: Leaderboard, bold: str = "In bold:") -> str:
    """The caption of the tables."""
    if board.is_old:
        return (
            "Mean final regret ± its 95% interval. This is from an earlier version, "
            "in which a tie meant only that the seeds could not tell. Run it again to renew it."
        )
    fewest = min((score.settings for score in board.scores.values()), default=math.inf)
    everywhere = fewest >= len(board.losses) * len(board.delays) - len(board.controls)
    return (
        f"Mean final expected regret ± its 95% interval, with settings tuned on other seeds "
        f"({board.sizes()}). {bold} the best of a row, and those shown to be within "
        f"{100 * board.margin:g}% of it. A question mark is an open verdict: the seeds show "
        "neither a tie with the best nor a difference (paired t-tests, Benjamini-Yekutieli at 5%). "
        "Entrants are in the order of their wins less their losses against all the others. The "
        "score is the percentage of duels won, seed by seed"
        + ("." if everywhere else ". Both count the settings that all of them could play.")
    )


def footnotes(board: Leaderboard) -> list[str]:
    return [*board.footnotes(), *board.notes_on_time()]


def describe_inconclusive(board: Leaderboard) -> str:
    count = sum(each.verdict == "open" for each in board.comparisons)
    return f"{count // 2:,} of {len(board.comparisons) // 2:,} verdicts are open."


def _regret(entry: EntryRow) -> Cell:
    if entry.cause:
        return Cell(entry.standing)
    text = format_with_interval(entry.expected_regret, entry.expected_ci95)
    mark = {"best": "best", "tie": "best", "open": "open"}.get(entry.standing, "")
    text += " ‡" if entry.by_the_start else ""
    text += " °" if entry.kept_default else ""
    return Cell(text, mark)


def _lead(board: Leaderboard, algo: str, with_starts: bool = False) -> str:
    wins, losses = board.tally(algo, with_starts)
    return f"{wins} − {losses} = {wins - losses}".replace("-", "−") if algo in board.scores else ""


def _score(board: Leaderboard, algo: str) -> str:
    row = board.scores.get(algo)
    return format_with_interval(row.score, row.ci95) if row else ""


def _record(board: Leaderboard, algo: str, rival: str) -> str:
    """Such as 5+2‡/1/0/3, where two of seven wins were by the start."""
    if algo == rival:
        return ""
    own = (each for each in board.comparisons if (each.algo, each.against) == (algo, rival))
    count, texts = Counter((each.verdict, each.by_the_start) for each in own), []
    for verdict in VERDICTS:
        earned, early = count[verdict, False], count[verdict, True]
        texts.append(f"{earned}+{early}‡" if early else str(earned))
    return "/".join(texts)


def _cost(board: Leaderboard, algo: str, column: str) -> str:
    median = board.median(algo, column)
    if math.isnan(median):
        return ""
    is_python = column == "microseconds_per_round" and algo in board.timed_in_python()
    return (f"{median:.0f}" if median >= 10 else f"{median:.2g}") + (" §" if is_python else "")


def _kept_defaults(board: Leaderboard, algo: str) -> str:
    """Return in how many of the settings in which it was tuned, such as "2 of 5"."""
    tuned = [entry for entry in board.of(algo) if entry.steps == "tuned"]
    count = sum(entry.kept_default for entry in tuned)
    return f"{count} of {len(tuned)}" if count else ""


def _search(board: Leaderboard, algo: str) -> str:
    """Grids grow, so this is the largest that was tried in any setting."""

    def trials(text: str) -> int:
        return math.prod(map(int, re.findall(r"\((\d+)\)", text)))

    return max(
        (entry.tuned_over for entry in board.of(algo)), key=lambda text: (trials(text), text)
    )
