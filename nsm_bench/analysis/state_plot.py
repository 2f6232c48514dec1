"""Plot a run's internal state: x, the regret, waiting feedback, and the learner's diagnostics."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from nsm_bench.analysis import style
from nsm_bench.analysis.labels import Labeller
from nsm_bench.analysis.looks import Legend, Look
from nsm_bench.errors import InputError
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.storage.state_csv import COUNT_COLUMNS
from nsm_bench.support.arrays import Floats, Ints

MAX_RUNS, MAX_DIAGNOSTICS = 4, 4
PLOTTED_ROUNDS = 1500
MAX_NAMED_ELEMENTS = 24  # up to this n, each element gets a tick label
BLUE, ORANGE, PINK = style.COLOURS[1:4]
BLIND_GREY = "0.88"  # shades the rounds before any feedback has arrived


def plot_state(
    runs: RunSet, labeller: Labeller, width: float | None, height: float | None, stem: Path
) -> None:
    """Draw each run's first seed in a column of panels, and save the figure at `stem`."""
    if len(runs) > MAX_RUNS:
        raise InputError(
            f"--state shows up to {MAX_RUNS} runs side by side, but there are {len(runs)}; "
            "name one folder, or choose with --where."
        )
    runs = runs.with_runs([run.restrict_to_seeds(run.seed_numbers[:1]) for run in runs])
    labels = runs.labels if len(runs) > 1 else [{}]
    diagnostics = list(dict.fromkeys(name for run in runs for name in _diagnostic_columns(run)))
    plotted, n = diagnostics[:MAX_DIAGNOSTICS], max(len(_x_columns(run)) for run in runs)
    width = width or max(style.PAGE_WIDTH, 1 + 3.3 * len(runs))
    scale = 0.75 if width < style.NARROW_WIDTH else 1.0
    heights = [min(3.6, max(1.5, 0.14 * n)), 1.0, 1.0, *(0.8 for _ in plotted)]
    with style.saved_figure(stem, width, scale * sum(heights) + 0.9, height) as fig:
        grid = fig.subplots(
            len(heights), len(runs), sharex="col", squeeze=False, height_ratios=heights
        )
        for row in grid[1:]:
            for axes in row[1:]:
                axes.sharey(row[0])
                axes.tick_params(labelleft=False)
        for panels, run, label in zip(grid.T, runs, labels, strict=True):
            image = _draw_run(panels, run, plotted, labeller)
            max_characters = style.characters_that_fit(width / len(runs) - 0.8)
            title = labeller.describe_label(label)
            panels[0].set_title(labeller.for_matplotlib(title, max_characters))
            panels[-1].set_xlabel(labeller.for_matplotlib(labeller.column_name("round")))
            style.limit_ticks(panels[-1].xaxis, (width - 1.2) / len(runs))
        names = ["Element", labeller.column_name("regret"), "Feedback"]
        names += map(labeller.column_name, plotted)
        for axes, name in zip(grid[:, 0], names, strict=True):
            axes.set_ylabel(labeller.for_matplotlib(name, 14))
        fig.align_ylabels(grid[:, 0])
        colour_bar = fig.colorbar(image, ax=grid[0, -1], ticks=[0, 0.5, 1], pad=0.04, aspect=15)
        colour_bar.set_label("x")
        all_use_best_set = all(run.settings["comparator"] == "best" for run in runs)
        comparator = "S*" if all_use_best_set else "the comparator"
        entries: Legend = [
            (f"in {comparator}", {"color": ORANGE, "linewidth": 4, "solid_capstyle": "butt"}),
            ("in transit", {"color": BLUE}),
            ("in the pool", {"color": PINK, "linestyle": "--"}),
            ("no feedback yet", {"color": BLIND_GREY, "linewidth": 7, "solid_capstyle": "butt"}),
        ]
        style.add_legend(fig, entries, labeller)
        seeds = " and ".join(dict.fromkeys(str(run.settings["seed"]) for run in runs))
        shown = {"seed", *(key for label in labels for key in label)}
        caption = f"{labeller.describe_runs(runs, shown)} Seed {seeds}."
        if omitted := diagnostics[MAX_DIAGNOSTICS:]:
            caption += f" For {', '.join(omitted)}, use --y."
        style.add_caption(fig, caption, labeller)


def _x_columns(run: Run) -> list[str]:
    """Return the names of the columns of state.csv that hold the coordinates of x."""
    return list(itertools.takewhile(lambda name: name not in COUNT_COLUMNS, run.state_columns))


def _diagnostic_columns(run: Run) -> list[str]:
    """Return the names of the columns of state.csv that hold the learner's diagnostics."""
    return run.state_columns[len(_x_columns(run)) + len(COUNT_COLUMNS) :]


def _draw_run(
    panels: Sequence[Axes], run: Run, diagnostics: list[str], labeller: Labeller
) -> AxesImage:
    """Draw x, the regret, the waiting feedback and each diagnostic in successive panels.

    Return the image of x, from which the colour bar is made.
    """
    recorded = [name for name in diagnostics if name in run.state_columns]
    columns = ["regret", *_x_columns(run), "in_transit", "pooled", *recorded]
    curves = run.curves(columns, run.rounds_for_plotting(PLOTTED_ROUNDS))
    rounds = curves["regret"].rounds
    values = {name: curve.by_seed[0] for name, curve in curves.items()}
    image = _draw_x(panels[0], rounds, np.array([values[x] for x in _x_columns(run)]))
    _mark_comparator(panels[0], run, labeller)
    marker: Look = {"marker": "." if len(rounds) < 30 else ""}
    panels[1].plot(rounds, values["regret"], color="black", **marker)
    panels[2].plot(rounds, values["in_transit"], color=BLUE, **marker)
    panels[2].plot(rounds, values["pooled"], color=PINK, linestyle="--", **marker)
    panels[2].yaxis.set_major_locator(MaxNLocator(3, integer=True))
    for axes, name in zip(panels[3:], diagnostics, strict=True):
        if name in recorded:
            axes.plot(rounds, values[name], color="0.25", linewidth=1, **marker)
    if len(blind_rounds := rounds[values["in_transit"] == rounds]):
        for axes in panels[1:]:
            axes.axvspan(0, blind_rounds[-1], color=BLIND_GREY, linewidth=0, zorder=0)
    panels[0].set_xlim(0, rounds[-1])
    return image


def _draw_x(axes: Axes, rounds: Ints, x: Floats) -> AxesImage:
    """Draw x as an image, with a row for each element and the rounds from left to right.

    An image's columns are evenly spaced, so each shows the first recorded round at or after it.
    """
    pixels = x[:, np.searchsorted(rounds, np.linspace(0, rounds[-1], PLOTTED_ROUNDS + 1)[1:])]
    extent = (0, rounds[-1], len(x) - 0.5, -0.5)
    axes.grid(False)
    return axes.imshow(
        pixels, "Blues", vmin=0, vmax=1, aspect="auto", extent=extent, interpolation="nearest"
    )


def _mark_comparator(axes: Axes, run: Run, labeller: Labeller) -> None:
    """Mark the comparator's elements in orange on the image of x, and label the rows."""
    n, horizon = len(_x_columns(run)), run.settings["rounds"]
    sets = run.comparator_sets()
    if len(sets) == 1:  # a fixed comparator is marked beside the image, where it hides nothing
        transform = axes.get_yaxis_transform()
        for j in sets[1]:
            axes.barh(j, 0.025, 0.85, 1.003, color=ORANGE, transform=transform, clip_on=False)
    else:
        ends = [*list(sets)[1:], horizon + 1]
        for (first, S), end in zip(sets.items(), ends, strict=True):
            axes.hlines(S, first - 1, end - 1, color=ORANGE, linewidth=min(2, 40 / n))
    axes.set_ylim(n - 0.5, -0.5)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    if n <= MAX_NAMED_ELEMENTS:
        names = run.summary.get("elements") or map(str, range(n))
        ticks = [labeller.for_matplotlib(name[:16]) for name in names]
        axes.set_yticks(range(n), ticks, fontsize=7)
