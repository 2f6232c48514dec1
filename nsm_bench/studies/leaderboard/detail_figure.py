"""Draw leaderboard.pdf, which shows each entry's regret before and after tuning, and its cost."""

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from nsm_bench.analysis import style
from nsm_bench.analysis.labels import Labeller, describe_statistics
from nsm_bench.analysis.looks import Look
from nsm_bench.studies.leaderboard.results import TITLES, Leaderboard
from nsm_bench.studies.leaderboard.table import COSTS

BLUE, RED = style.COLOURS[1], style.COLOURS[5]
LEGEND_ENTRY_WIDTH = 2  # inches
EARLY_MARKER: Look = {"color": "0.3", "marker": "|", "markersize": 6}
# For each kind of run: its legend text, its marker, and its vertical offset within the row.
LOOKS: dict[str, tuple[str, Look, float]] = {
    "default": ("default settings", {"color": BLUE, "marker": "o", "mfc": "white"}, -0.15),
    "tuned": ("tuned on other seeds", {"color": BLUE, "marker": "o"}, 0.15),
    "kept": ("tuning kept the default", {"color": "0.3", "marker": "s"}, 0.15),
    "untuned": ("nothing to tune", {"color": RED, "marker": "D"}, 0.0),
}


def plot_leaderboard(board: Leaderboard) -> Path:
    """Draw a row of panels for each loss, and return the figure's path without a suffix."""
    table, labeller = pd.DataFrame(board.rows), Labeller(board.labels)
    costs = {name: column for name, column in COSTS.items() if table[column].notna().any()}
    algos = [algo for kind in TITLES for algo in board.learners(kind)]
    table["row"] = table.algo.map(algos.index)
    tuned = table.algo.isin(table.algo[table.steps == "tuned"])
    table["look"] = table.steps.where(tuned | (table.cause != ""), "untuned")
    table.loc[table.kept_default, "look"] = "kept"
    widths = [2.9] * len(board.delays) + [1.8] * len(costs)
    size = 1.2 + sum(widths), (0.75 + 0.16 * len(algos)) * len(board.losses) + 0.9
    with style.saved_figure(board.folder / "leaderboard", *size) as canvas:
        grid = canvas.subplots(
            len(board.losses), len(widths), sharey=True, squeeze=False, width_ratios=widths
        )
        for panels, loss in zip(grid, board.losses, strict=True):
            rows = table[table.losses == loss]
            notes = sorted(set(rows.best_set) - {"exact", ""})
            label = ", ".join(["Expected regret", *notes]).replace("approx", "S* approx")
            label = "Total expected loss" if loss in board.reacting_losses else label
            for axes, delay in zip(panels, board.delays, strict=False):
                _draw_regrets(axes, rows[rows.delays == delay])
                title = f"{board.label(loss)}, {board.label(delay)}"
                if (loss, delay) in board.controls:
                    title += " (control)"
                axes.set_title(labeller.for_matplotlib(title, 40), fontsize=9)
                _finish_axis(axes, label)
            cost_panels = panels[len(board.delays) :]
            for axes, (name, column) in zip(cost_panels, costs.items(), strict=True):
                medians = rows.groupby("row")[column].median()
                all_costs = table[column].clip(lower=0.01)
                axes.set(xscale="log", xlim=(all_costs.min() / 2, all_costs.max() * 2))
                axes.plot(medians, medians.index, "o", color="0.3")
                _finish_axis(axes, name)
        caption = "Further left is better. "
        if board.learners("full") and board.learners("bandit"):
            caption += "Full-information learners are above each line, and bandit learners below. "
            for axes in grid.flat:
                axes.axhline(len(board.learners("full")) - 0.5, color="0.6", linewidth=0.6)
        names = [labeller.for_matplotlib(board.label(algo)) for algo in algos]
        grid[0, 0].set_yticks(range(len(algos)), names)
        grid[0, 0].set_ylim(len(algos) - 0.5, -0.5)
        shown = [LOOKS[name] for name in LOOKS if name in set(table.look)]
        handles = [Line2D([], [], linestyle="", label=text, **look) for text, look, _ in shown]
        handles.append(
            Line2D([], [], linestyle="", label="part before any feedback", **EARLY_MARKER)
        )
        columns = max(2, int(size[0] / LEGEND_ENTRY_WIDTH))
        canvas.legend(handles=handles, loc="outside upper center", ncols=columns, fontsize=9)
        caption += describe_statistics(set(table.seeds) - {0}, "bars")
        notes = [*board.caveats, *(note.removeprefix("§ ") for note in board.notes_on_time())]
        style.add_caption(canvas, " ".join([caption, *notes]), labeller)
    return board.folder / "leaderboard"


def _draw_regrets(axes: Axes, rows: pd.DataFrame) -> None:
    """Draw one setting's regrets with error bars, and mark the part from before any feedback."""
    for entry in rows.itertuples():
        if entry.cause:
            where = axes.get_yaxis_transform()
            axes.text(0.02, entry.row, entry.steps, transform=where, va="center", color="0.4")
        else:
            _, look, offset = LOOKS[entry.look]
            height = entry.row + offset
            axes.errorbar(entry.expected_regret, height, xerr=entry.expected_ci95, lw=1, **look)
    if 0 < 10 * rows.expected_regret.min() < rows.expected_regret.max():
        axes.set_xscale("log")
        axes.set_xlim(left=rows.expected_regret.min() / 3)
    # These marks do not stretch the axis, so one that lies far to the left is not seen.
    ranked = rows[(rows.standing != "") & (rows.cause == "")]
    heights = [entry.row + LOOKS[entry.look][2] for entry in ranked.itertuples()]
    axes.set_xlim(axes.get_xlim())
    axes.plot(ranked.blind_regret, heights, linestyle="", **EARLY_MARKER)


def _finish_axis(axes: Axes, label: str) -> None:
    """Label the x axis, naming its scale, and choose its ticks."""
    scale = "log" if axes.get_xscale() == "log" else "linear"
    axes.set_xlabel(Labeller().for_matplotlib(f"{label} ({scale})", 42), fontsize=8)
    if scale == "linear":
        axes.xaxis.set_major_locator(MaxNLocator(4))
        return
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 300 * low else (1,), numticks=7))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
