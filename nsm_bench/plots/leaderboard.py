"""The figure of `make leaderboard`, drawn from its table."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from nsm_bench.plots import style
from nsm_bench.storage.files import read_rows

BLUE, RED = style.COLOURS[1], style.COLOURS[5]
# The legend, the marker and its place within the row.
LOOKS: dict[str, tuple[str, dict[str, Any], float]] = {
    "default": ("default settings", {"color": BLUE, "marker": "o", "mfc": "white"}, -0.15),
    "tuned": ("tuned on other seeds", {"color": BLUE, "marker": "o"}, 0.15),
    "alone": ("nothing to tune", {"color": RED, "marker": "D"}, 0.0),
}


def plot_leaderboard(folder: Path) -> None:
    table = pd.DataFrame(read_rows(folder / "leaderboard.csv"))
    for name in ("final_regret", "ci95", "microseconds_per_round", "seeds"):
        table[name] = pd.to_numeric(table[name])
    losses, delays = (list(table[name].unique()) for name in ("losses", "delays"))
    algos = list(table.sort_values("feedback", ascending=False, kind="stable").algo.unique())
    table["row"] = table.algo.map(algos.index)
    tuned = table.algo.isin(table.algo[table.steps == "tuned"])
    table["look"] = table.steps.where(tuned | (table.steps == "failed"), "alone")
    time_range = table.microseconds_per_round.min() / 2, table.microseconds_per_round.max() * 2
    size = 1.2 + 2.9 * (len(delays) + 1), (0.75 + 0.16 * len(algos)) * len(losses) + 0.9
    with style.figure(folder / "leaderboard", *size) as canvas:
        grid = canvas.subplots(len(losses), len(delays) + 1, sharey=True, squeeze=False)
        for panels, loss in zip(grid, losses, strict=True):
            rows = table[table.losses == loss]
            notes = set(rows.best_set) - {"exact", ""}
            label = ", ".join(["Final regret", *sorted(notes)]).replace("approx", "S* approx")
            for axes, delay in zip(panels, delays, strict=False):
                _draw_regrets(axes, rows[rows.delays == delay])
                axes.set_title(style.literal(f"{loss}, {delay}", 40), fontsize=9)
                axes.set_xlabel(style.literal(label, 42), fontsize=8)
            times = rows.groupby("row").microseconds_per_round.median()
            panels[-1].plot(times, times.index, "o", color="0.3")
            panels[-1].set(xscale="log", xlim=time_range)
            panels[-1].set_xlabel("µs per round", fontsize=8)
        both = {"full", "bandit"} <= set(table.feedback)
        for axes in grid.flat:
            if both:
                axes.axhline(table[table.feedback == "full"].row.max() + 0.5, c="0.6", lw=0.6)
            _plain_ticks(axes)
        grid[0, 0].set_yticks(range(len(algos)), map(style.literal, algos))
        grid[0, 0].set_ylim(len(algos) - 0.5, -0.5)
        shown = [LOOKS[name] for name in LOOKS if name in set(table.look)]
        handles = [Line2D([], [], linestyle="", label=text, **look) for text, look, _ in shown]
        canvas.legend(handles=handles, loc="outside upper center", ncols=3, fontsize=9)
        style.caption(
            canvas,
            "Further left is better. "
            + both * "Full information above each line, bandit feedback below. "
            + style.interval_note(set(table.seeds.dropna().astype(int)), "bars"),
        )


def _draw_regrets(axes: Axes, rows: pd.DataFrame) -> None:
    for entry in rows.itertuples():
        if entry.look == "failed":
            where = axes.get_yaxis_transform()
            axes.text(0.02, entry.row, "failed", transform=where, va="center", color="0.4")
        else:
            _, look, offset = LOOKS[entry.look]
            axes.errorbar(entry.final_regret, entry.row + offset, xerr=entry.ci95, lw=1, **look)
    if 0 < 10 * rows.final_regret.min() < rows.final_regret.max():
        axes.set_xscale("log")
        axes.set_xlim(left=rows.final_regret.min() / 3)


def _plain_ticks(axes: Axes) -> None:
    if axes.get_xscale() != "log":
        axes.xaxis.set_major_locator(MaxNLocator(4))
        return
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 300 * low else (1,), numticks=7))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
