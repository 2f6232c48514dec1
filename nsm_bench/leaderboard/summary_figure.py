"""summary.pdf: the whole leaderboard at a glance, at the width of a page."""

import textwrap
from itertools import product
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from nsm_bench.leaderboard.board import FAILED, NOT_RUN, TITLES, Board
from nsm_bench.plots import style
from nsm_bench.plots.wording import Wording

WIDTH, ROW, FONT = 6.75, 0.17, 7.5  # inches, inches and points
LONGEST_NAME = 30

BEST, OPEN = "best, or tied with it", "open"
BEHIND = {"behind, by up to 2×": 2, "2× to 10×": 10, "over 10×": float("inf")}
# A colour and a marker, so that the cells also differ in grey.
LOOKS = {
    BEST: ("#0B5A9C", "o"),
    OPEN: ("#BBD9EE", "$?$"),
    **dict(zip(BEHIND, [("#FDE7C8", ""), ("#F5A65B", ""), ("#B8480F", "")], strict=True)),
    NOT_RUN: ("#EEEEEE", "_"),
    FAILED: ("#EEEEEE", "x"),
}


def plot_summary(board: Board) -> Path:
    printed = Wording(board.labels).printed
    groups = {kind: board.ranked(kind) for kind in TITLES if board.entrants(kind)}
    notes = board.comparators()
    losses = [_shortened(board.label(loss)) + " †" * (loss in notes) for loss in board.losses]
    caption = textwrap.wrap(_caption(board), 125)
    heights = [len(algos) + 0.2 for algos in groups.values()]
    slanted = len(losses) * max(map(len, losses)) > 66
    height = ROW * sum(heights) + 0.3 * len(groups) + 0.125 * len(caption) + 0.55
    height += 0.043 * max(map(len, losses)) * slanted
    with style.figure(board.folder / "summary", WIDTH, height) as canvas:
        layout = {"width_ratios": [1, 4], "height_ratios": heights}
        grid = canvas.subplots(len(groups), 2, sharey="row", squeeze=False, gridspec_kw=layout)
        shown: set[str] = set()
        for (bars, cells), (kind, algos) in zip(grid, groups.items(), strict=True):
            _draw_scores(bars, board, algos)
            bars.set_title(TITLES[kind], fontsize=FONT + 0.5, fontweight="bold", loc="right", pad=3)
            shown |= _draw_cells(cells, board, algos)
        grid[-1, 0].set_xlabel("score: % of duels won", fontsize=FONT)
        centres = [
            i * (len(board.delays) + 0.4) + len(board.delays) / 2 for i in range(len(losses))
        ]
        slant = {"rotation": 40 if len(losses) < 22 else 90, "ha": "right"} if slanted else {}
        names = map(printed, losses)
        grid[-1, 1].set_xticks(centres, names, fontsize=FONT, rotation_mode="anchor", **slant)
        keys = {name: look for name, look in LOOKS.items() if name in shown}
        handles: Any = [
            (Patch(color=colour), _marks([], [], mark)) for colour, mark in keys.values()
        ]
        canvas.legend(
            handles,
            list(keys),
            loc="outside upper right",
            ncols=len(keys),
            fontsize=FONT,
            handlelength=1.2,
            handletextpad=0.4,
            columnspacing=1,
        )
        canvas.supxlabel(printed("\n".join(caption)), fontsize=7, color="0.25")
    return board.folder / "summary"


def _draw_scores(axes: Axes, board: Board, algos: list[str]) -> None:
    for row, algo in enumerate(algos):
        if algo in board.scores:
            score, half = (float(board.scores[algo][key] or 0) for key in ("score", "ci95"))
            axes.barh(row, score, 0.7, xerr=half, color="0.72", error_kw={"lw": 0.7})
            axes.text(score + half + 3, row, f"{score:.0f}", va="center", fontsize=FONT)
    names = [Wording(board.labels).printed(_shortened(board.label(algo))) for algo in algos]
    axes.set_yticks(range(len(algos)), names, fontsize=FONT)
    axes.set(xlim=(0, 125), xticks=[], ylim=(len(algos) - 0.4, -0.6))
    axes.spines["bottom"].set_visible(False)
    axes.tick_params(length=0)
    axes.grid(False)


def _draw_cells(axes: Axes, board: Board, algos: list[str]) -> set[str]:
    """Returns the kinds of cell that it drew."""
    drawn, stride = set(), len(board.delays) + 0.4
    for (i, loss), (j, delay) in product(enumerate(board.losses), enumerate(board.delays)):
        entries = [board.entries[loss, delay, algo] for algo in algos]
        least = min((float(e["expected_regret"]) for e in entries if not e["cause"]), default=0)
        for row, entry in enumerate(entries):
            kind = {"best": BEST, "tie": BEST}.get(entry["standing"], entry["standing"])
            if kind not in LOOKS:
                ratio = 1 + (float(entry["expected_regret"]) - least) / max(abs(least), 1e-300)
                kind = next(name for name, most in BEHIND.items() if ratio <= most)
            colour, mark = LOOKS[kind]
            corner = (i * stride + j, row - 0.5)
            axes.add_patch(Rectangle(corner, 1, 1, facecolor=colour, edgecolor="white", lw=0.5))
            axes.add_line(_marks([corner[0] + 0.5], [row], mark))
            drawn.add(kind)
    axes.set(xlim=(0, len(board.losses) * stride - 0.4), xticks=[], frame_on=False)
    axes.tick_params(length=0)
    axes.grid(False)
    return drawn


def _marks(x: list[float], y: list[float], mark: str) -> Line2D:
    ink, size = ("white", 2.5) if mark == "o" else ("0.2", 4.5)
    return Line2D(x, y, ls="", marker=mark, markersize=size, color=ink, markeredgewidth=0.4)


def _shortened(name: str) -> str:
    fits = len(name) <= LONGEST_NAME or "$" in name  # a formula cannot be cut
    return name if fits else name[:12] + "…" + name[13 - LONGEST_NAME :]


def _caption(board: Board) -> str:
    delays = "; ".join(map(board.label, board.delays))
    return (
        f"Each cell compares final expected regret with the best of its column ({board.sizes()}). "
        f"Delays within each loss, from the left: {delays}. A tie is shown to be within "
        f"{100 * board.margin:g}%; an open verdict needs more seeds. " + " ".join(board.footnotes())
    )
