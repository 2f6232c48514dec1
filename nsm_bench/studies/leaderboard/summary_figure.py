"""Draw summary.pdf, which shows the whole leaderboard at the width of a page."""

import re
import textwrap
from itertools import product
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from nsm_bench.analysis import style
from nsm_bench.analysis.labels import Labeller
from nsm_bench.studies.leaderboard.results import FAILED, NOT_RUN, TITLES, EntryRow, Leaderboard

ROW_HEIGHT, FONT_PT = 0.17, 7.5  # inches and points
LONGEST_NAME = 30

BEST, INCONCLUSIVE = "best, or tied with it", "inconclusive"
EARLY, CONTROL = "behind before feedback", "control"
BEHIND = {"behind, by up to 2×": 2, "2× to 10×": 10, "over 10×": float("inf")}
# A colour and a marker, so that the cells also differ in grey.
LOOKS = {
    BEST: ("#0B5A9C", "o"),
    INCONCLUSIVE: ("#BBD9EE", "$?$"),
    **dict(zip(BEHIND, [("#FDE7C8", ""), ("#F5A65B", ""), ("#B8480F", "")], strict=True)),
    NOT_RUN: ("#EEEEEE", "_"),
    FAILED: ("#EEEEEE", "x"),
    EARLY: ("#E4D9EE", r"$\ddag$"),
    CONTROL: ("#CFCFCF", ""),
}
KEPT_DEFAULT = "default kept °"
FOLDED_CORNER = [(0, 0), (-1, 0), (0, -1), (0, 0)]  # a marker, for a cell's upper right corner


def plot_summary(board: Leaderboard) -> Path:
    """Draw the ranking beside a grid of verdicts, and return the figure's path without a suffix."""
    printed = Labeller(board.labels).for_matplotlib
    groups = {kind: board.learners(kind) for kind in TITLES if board.learners(kind)}
    losses = [_shortened(board.loss_label(loss)) for loss in board.losses]
    caption = textwrap.wrap(_caption(board), 125)
    heights = [len(algos) + 0.2 for algos in groups.values()]
    slanted = len(losses) * max(map(len, losses)) > 66
    height = ROW_HEIGHT * sum(heights) + 0.3 * len(groups) + 0.125 * len(caption) + 0.55
    if slanted:
        height += 0.043 * max(map(len, losses))
    with style.saved_figure(board.folder / "summary", style.PAGE_WIDTH, height) as canvas:
        layout = {"width_ratios": [1.5 if board.early_verdicts else 1, 4], "height_ratios": heights}
        grid = canvas.subplots(len(groups), 2, sharey="row", squeeze=False, gridspec_kw=layout)
        shown: set[str] = set()
        for (bars, cells), (kind, algos) in zip(grid, groups.items(), strict=True):
            _draw_net_wins(bars, board, algos, TITLES[kind])
            shown |= _draw_cells(cells, board, algos)
        tallies = "wins − losses" + ("\n(counting ‡)" if board.early_verdicts else "")
        grid[-1, 0].set_xlabel(tallies, fontsize=FONT_PT)
        stride = len(board.delays) + 0.4
        centres = [i * stride + len(board.delays) / 2 for i in range(len(losses))]
        slant = {"rotation": 40 if len(losses) < 22 else 90, "ha": "right"} if slanted else {}
        names = map(printed, losses)
        grid[-1, 1].set_xticks(centres, names, fontsize=FONT_PT, rotation_mode="anchor", **slant)
        keys: dict[str, Any] = {
            name: (Patch(color=colour), _marks([], [], mark))
            for name, (colour, mark) in LOOKS.items()
            if name in shown
        }
        if any(entry.kept_default for entry in board.entries.values()):
            keys[KEPT_DEFAULT] = _folded_corners([], [])
        canvas.legend(
            list(keys.values()),
            list(keys),
            loc="outside upper right",
            ncols=len(keys) if len(keys) <= 5 else (len(keys) + 1) // 2,
            fontsize=FONT_PT,
            handlelength=1.2,
            handletextpad=0.4,
            columnspacing=1,
        )
        canvas.supxlabel(printed("\n".join(caption)), fontsize=7, color="0.25")
    return board.folder / "summary"


def _draw_net_wins(axes: Axes, board: Leaderboard, algos: list[str], title: str) -> None:
    """Draw a bar of wins minus losses for each learner."""
    axes.set_title(title, fontsize=FONT_PT + 0.5, fontweight="bold", loc="right", pad=3)
    largest = max(1, *(abs(board.net_wins(algo)) for algo in algos))
    for row, algo in enumerate(algos):
        if algo in board.scores:
            net_wins = board.net_wins(algo)
            axes.barh(row, net_wins, 0.7, color="0.72")
            text = _signed(net_wins)
            if board.early_verdicts:
                text += f" ({_signed(board.net_wins(algo, include_early=True))})"
            axes.text(1.2 * largest, row, text, va="center", fontsize=FONT_PT)
    axes.axvline(0, color="0.3", linewidth=0.6)
    names = [Labeller(board.labels).for_matplotlib(_shortened(board.label(algo))) for algo in algos]
    axes.set_yticks(range(len(algos)), names, fontsize=FONT_PT)
    right = (5.5 if board.early_verdicts else 2.8) * largest  # leaves room for the numbers
    axes.set(xlim=(-1.05 * largest, right), xticks=[], ylim=(len(algos) - 0.4, -0.6))
    axes.spines[["bottom", "left"]].set_visible(False)
    axes.tick_params(length=0)
    axes.grid(False)


def _signed(number: int) -> str:
    return f"{number:+}".replace("-", "−") if number else "0"


def _draw_cells(axes: Axes, board: Leaderboard, algos: list[str]) -> set[str]:
    """Draw a cell for each learner in each setting, and return the legend entries needed."""
    drawn, stride = set(), len(board.delays) + 0.4
    for (i, loss), (j, delay) in product(enumerate(board.losses), enumerate(board.delays)):
        entries = [board.entries[loss, delay, algo] for algo in algos]
        lowest = min((entry.expected_regret for entry in entries if not entry.cause), default=0)
        for row, entry in enumerate(entries):
            kind = _kind_of_cell(entry, lowest)
            colour, mark = LOOKS[kind]
            corner = (i * stride + j, row - 0.5)
            axes.add_patch(Rectangle(corner, 1, 1, facecolor=colour, edgecolor="white", lw=0.5))
            axes.add_line(_marks([corner[0] + 0.5], [row], mark))
            if entry.kept_default:
                axes.add_line(_folded_corners([corner[0] + 1], [corner[1]]))
            drawn.add(kind)
    axes.set(xlim=(0, len(board.losses) * stride - 0.4), xticks=[], frame_on=False)
    axes.tick_params(length=0)
    axes.grid(False)
    return drawn


def _kind_of_cell(entry: EntryRow, lowest: float) -> str:
    """Return the key in `LOOKS` for an entry, given the lowest regret of its group."""
    if entry.cause:
        return entry.standing
    if entry.control:
        return CONTROL
    if entry.by_the_start:
        return EARLY
    if entry.standing != "loss":
        return INCONCLUSIVE if entry.standing == "open" else BEST
    ratio = 1 + (entry.expected_regret - lowest) / max(abs(lowest), 1e-300)
    return next(name for name, most in BEHIND.items() if ratio <= most)


def _marks(x: list[float], y: list[float], mark: str) -> Line2D:
    """Return an artist that draws the marker `mark` at the given points."""
    ink, size = ("white", 2.5) if mark == "o" else ("0.2", 4.5)
    return Line2D(x, y, ls="", marker=mark, markersize=size, color=ink, markeredgewidth=0.4)


def _folded_corners(x: list[float], y: list[float]) -> Line2D:
    """Return an artist that marks the corners of cells in which tuning kept the default."""
    return Line2D(x, y, ls="", marker=FOLDED_CORNER, markersize=7, color="0", markeredgewidth=0)


def _shortened(name: str) -> str:
    """Shorten a long name by cutting out its middle, keeping formulas and a note on queries."""
    fits = len(name) <= LONGEST_NAME or "$" in name  # a formula cannot be cut
    if not fits and (queries := re.search(r" \(\+\d+ quer\w+\)$", name)):
        return _shortened(name[: queries.start()]) + queries[0]
    return name if fits else name[:12] + "…" + name[13 - LONGEST_NAME :]


def _caption(board: Leaderboard) -> str:
    delays = "; ".join(map(board.label, board.delays))
    # A line must not end on a footnote's mark.
    notes = [note.replace(" ", "\N{NO-BREAK SPACE}", 1) for note in board.footnotes()]
    return (
        "Each cell compares final expected regret with the lowest in its column "
        f"({board.describe_sizes()}). Delays within each loss, from the left: {delays}. "
        f"A tie means a difference that is shown to be within {100 * board.margin:g}%; an "
        "inconclusive comparison needs more seeds. " + " ".join(notes)
    )
