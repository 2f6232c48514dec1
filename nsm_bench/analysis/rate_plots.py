"""Draw the figures of the `rates` command from the CSV files that it wrote."""

import math
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from matplotlib.transforms import offset_copy

from nsm_bench.analysis import style
from nsm_bench.analysis.labels import Labeller, describe_statistics
from nsm_bench.analysis.paper_grid import PAPER_LEARNER_NAMES
from nsm_bench.storage.run_set import RunSet

X_LABELS = {"rounds": "Horizon T", "delay": "Constant delay", "n": "Ground set size n"}
STEP_RULE_NAMES = {
    "fixed": "fixed steps",
    "theorem": "decreasing steps",
    "max_delay": "steps set for the delay",
}
PANEL_WIDTH, PANEL_HEIGHT = 4.4, 3.2  # inches, without the legend
LEGEND_OFFSET = 30  # points below the axes, which leaves room for the ticks and the label
LEGEND_CHARACTERS = 60  # that fit in one line under a panel


def plot_rates(folder: Path, overridden: Collection[str], runs: RunSet) -> None:
    """Plot regret against T, the delay and n, with the fitted exponents and the bounds.

    The data come from rates.csv and exponents.csv in `folder`, where the figure is saved too. The
    caption states the values of `overridden`, the keys that the user set.
    """
    labeller = Labeller()
    points = pd.read_csv(folder / "rates.csv")
    fits = pd.read_csv(folder / "exponents.csv").set_index(["adversary", "varied", "algo"])
    paper_algos = [algo for algo in PAPER_LEARNER_NAMES if algo in set(points.algo)]
    algos = list(dict.fromkeys([*paper_algos, *points.algo]))
    panels = [panel for _, panel in points.groupby(["adversary", "varied"], sort=False)]
    rows = _split_into_rows(panels)
    with style.saved_figure(folder / "rates", PANEL_WIDTH * len(rows[0]), PANEL_HEIGHT) as fig:
        grid, heights = fig.add_gridspec(len(rows)), []
        for i, row in enumerate(rows):
            row_axes = fig.add_subfigure(grid[i]).subplots(1, len(row), squeeze=False)[0]
            for axes, panel in zip(row_axes, row, strict=True):
                _draw_panel(axes, panel, fits, algos, labeller)
            legend_height = max(_add_legend_below(axes, fig) for axes in row_axes)
            heights.append(PANEL_HEIGHT + legend_height / fig.dpi)
        grid.set_height_ratios(heights)
        fig.set_figheight(sum(heights))
        statistics = describe_statistics(runs.seed_counts, "bars")
        sentences = [_describe_settings(overridden, runs), statistics]
        if points.bound.any():
            sentences.append("Dotted: the appendix's explicit bounds with the true L.")
        legend_note = "Legends: the fitted exponent and its 95% bootstrap interval over seeds."
        if fits.theorem.any():
            legend_note += " The theorems' exponents are for (α, β)-regret."
        style.add_caption(fig, " ".join(sentences) + "\n" + legend_note, labeller)


def _split_into_rows(panels: list[pd.DataFrame]) -> list[list[pd.DataFrame]]:
    """Split the panels into rows of at most three, as evenly as possible, longest rows first."""
    rows = np.array_split(range(len(panels)), math.ceil(len(panels) / 3))
    return [[panels[i] for i in row] for row in rows]


def _draw_panel(
    axes: Axes, panel: pd.DataFrame, fits: pd.DataFrame, algos: list[str], labeller: Labeller
) -> None:
    """Draw the points of one loss and one varied quantity, with their bounds.

    A learner's position in `algos` determines its colour.
    """
    adversary, varied, setting = panel.iloc[0][["adversary", "varied", "setting"]]
    for algo, line in panel.groupby("algo", sort=False):
        name = labeller.value_name("algo", algo)
        look = style.line_style(algos.index(algo))
        fit = fits.loc[adversary, varied, algo]
        notes = [STEP_RULE_NAMES[fit.steps]] if fit.steps in STEP_RULE_NAMES else []
        if not fit.delayed and adversary.endswith(("growing delays", "block signs")):
            notes.append("no delay")
        text = _legend_text(f"{name} ({', '.join(notes)})" if notes else name, fit)
        label = labeller.for_matplotlib(text)
        axes.errorbar(line.value, line.expected_regret, line.ci95, label=label, **look)
        if adversary == "trap":
            dashed = style.line_style(algos.index(algo), line=1)
            label = labeller.for_matplotlib(f"{name}, (α, β)-regret")
            axes.plot(line.value, line.alpha_beta_regret, label=label, **dashed)
        axes.plot(line.value, line.bound, ":", color=look["color"])
    if line.lower_bound.notna().all():
        label = "0.4·n·√(dT)" if varied == "delay" else "Lower bound, ∝ T^((1+γ)/2)"
        axes.plot(line.value, line.lower_bound, color="0.75", lw=6, zorder=1, label=label)
    axes.set_xscale("linear" if adversary == "trap" else "log")
    logarithmic = adversary != "trap" and (panel.expected_regret > 0).all()
    axes.set_yscale("log" if logarithmic else "linear")
    axes.set(xlabel=X_LABELS[varied], ylabel="Expected regret")
    axes.set_title(labeller.for_matplotlib(f"{adversary}\n{setting}"))
    if varied == "n":
        axes.set_xticks(line.value, map(str, line.value))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _add_legend_below(axes: Axes, fig: Figure) -> float:
    """Add the legend under the x label, where it hides no curve. Return its height in pixels."""
    below = offset_copy(axes.transAxes, fig, y=-LEGEND_OFFSET, units="points")
    legend = axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, handlelength=2
    )
    return legend.get_window_extent().height


def plot_quantiles(folder: Path, overridden: Collection[str], runs: RunSet, setting: str) -> None:
    """Plot the quantiles of regret in `folder`/quantiles.csv against the high-probability bounds.

    The caption starts with the sentence `setting`, and states the values of `overridden`.
    """
    table, labeller = pd.read_csv(folder / "quantiles.csv"), Labeller()
    with style.saved_figure(folder / "quantiles", style.PAGE_WIDTH, 2.8) as fig:
        learners = table.groupby("algo", sort=False)
        panels = fig.subplots(1, len(learners), sharey=True, squeeze=False)[0]
        for axes, (algo, rows) in zip(panels, learners, strict=True):
            look = style.line_style(PAPER_LEARNER_NAMES.index(algo))
            axes.plot(1 / rows.delta, rows["quantile"], **look)
            axes.plot(1 / rows.delta, rows.bound, ":", color=look["color"])
            axes.set_title(labeller.value_name("algo", algo))
            axes.set(xscale="log", yscale="log", xlabel="δ")
            axes.set_xticks([2, 10, 100], ["1/2", "1/10", "1/100"])
            axes.xaxis.set_minor_formatter(NullFormatter())
        panels[0].set_ylabel("Regret (log)")
        measured = f"Solid: the regret exceeded by a fraction δ of {table.seeds.max():,} seeds."
        bound = "Dotted: the appendix's bound for probability 1 − δ."
        sentences = filter(None, [setting, _describe_settings(overridden, runs), measured, bound])
        style.add_caption(fig, " ".join(sentences), labeller)


def _describe_settings(overridden: Collection[str], runs: RunSet) -> str:
    """Return the part of the caption that states the settings that the user overrode."""
    labeller = Labeller(changed=lambda values: {k: values[k] for k in overridden if k in values})
    return labeller.describe_runs(runs, ("algo", "adversary"))


def _legend_text(name: str, fit: pd.Series) -> str:
    """Return a learner's name with its fitted exponent, the interval and the theorem's exponent."""
    if pd.isna(fit.exponent):
        return f"{name}: no fit, as regret is not positive"
    interval = "" if pd.isna(fit.low) else f" [{fit.low:z.2f}, {fit.high:z.2f}]"
    theorem = "" if pd.isna(fit.theorem) else f", theorem {fit.theorem:.3g}"
    numbers = f"{fit.exponent:z.2f}{interval}{theorem}"
    separator = "\n" if len(f"{name}: {numbers}") > LEGEND_CHARACTERS else " "
    return f"{name}:{separator}{numbers}"
