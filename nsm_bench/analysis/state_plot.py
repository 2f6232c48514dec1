"""A run from the inside: x, the regret, the feedback that waits, and the learner's diagnostics."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from nsm_bench.analysis import style
from nsm_bench.analysis.labels import Labeller
from nsm_bench.errors import InputError
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.storage.state_csv import COUNTS
from nsm_bench.support.arrays import Floats, Ints

MOST_RUNS, MOST_DIAGNOSTICS = 4, 4
POINTS = 1500
NAMED_ELEMENTS = 24  # up to here, each has a tick
BLUE, ORANGE, PINK = style.COLOURS[1:4]
BLIND = "0.88"


def plot_state(runs: RunSet, labeller: Labeller, width: float | None, stem: Path) -> None:
    """A column for each run, which shows its first seed."""
    if len(runs) > MOST_RUNS:
        raise InputError(
            f"--state shows up to {MOST_RUNS} runs side by side, but there are {len(runs)}; "
            "name one folder, or choose with --where."
        )
    runs = runs.with_runs([run.restrict_to_seeds(run.seed_numbers[:1]) for run in runs])
    labels = runs.labels if len(runs) > 1 else [{}]
    diagnostics = list(dict.fromkeys(name for run in runs for name in _diagnostics(run)))
    drawn, n = diagnostics[:MOST_DIAGNOSTICS], max(len(_coordinates(run)) for run in runs)
    width = width or max(6.75, 1 + 3.3 * len(runs))
    scale = 0.75 if width < style.NARROW else 1.0
    heights = [min(3.6, max(1.5, 0.14 * n)), 1.0, 1.0, *(0.8 for _ in drawn)]
    with style.figure(stem, width, scale * sum(heights) + 0.9) as canvas:
        grid = canvas.subplots(
            len(heights), len(runs), sharex="col", squeeze=False, height_ratios=heights
        )
        for row in grid[1:]:
            for axes in row[1:]:
                axes.sharey(row[0])
                axes.tick_params(labelleft=False)
        for panels, run, label in zip(grid.T, runs, labels, strict=True):
            image = _draw_run(panels, run, drawn, labeller)
            room = style.characters_in(width / len(runs) - 0.8)
            panels[0].set_title(labeller.printed(labeller.entry(label), room))
            panels[-1].set_xlabel(labeller.printed(labeller.column("round")))
            style.few_ticks(panels[-1].xaxis, (width - 1.2) / len(runs))
        names = ["Element", labeller.column("regret"), "Feedback", *map(labeller.column, drawn)]
        for axes, name in zip(grid[:, 0], names, strict=True):
            axes.set_ylabel(labeller.printed(name, 14))
        canvas.align_ylabels(grid[:, 0])
        bar = canvas.colorbar(image, ax=grid[0, -1], ticks=[0, 0.5, 1], pad=0.04, aspect=15)
        bar.set_label("x")
        are_best = all(run.settings["comparator"] == "best" for run in runs)
        comparator = "S*" if are_best else "the comparator"
        entries: list[tuple[str, dict[str, Any]]] = [
            (f"in {comparator}", {"color": ORANGE, "linewidth": 4, "solid_capstyle": "butt"}),
            ("in transit", {"color": BLUE}),
            ("in the pool", {"color": PINK, "linestyle": "--"}),
            ("nothing heard yet", {"color": BLIND, "linewidth": 7, "solid_capstyle": "butt"}),
        ]
        style.legend(canvas, entries, labeller)
        seeds = " and ".join(dict.fromkeys(str(run.settings["seed"]) for run in runs))
        shown = {"seed", *(key for label in labels for key in label)}
        caption = f"{labeller.describe_runs(runs, shown)} Seed {seeds}."
        if others := diagnostics[MOST_DIAGNOSTICS:]:
            caption += f" For {', '.join(others)}, use --y."
        style.caption(canvas, caption, labeller)


def _coordinates(run: Run) -> list[str]:
    return list(itertools.takewhile(lambda name: name not in COUNTS, run.state_columns))


def _diagnostics(run: Run) -> list[str]:
    return run.state_columns[len(_coordinates(run)) + len(COUNTS) :]


def _draw_run(
    panels: Sequence[Axes], run: Run, diagnostics: list[str], labeller: Labeller
) -> AxesImage:
    own = [name for name in diagnostics if name in run.state_columns]
    columns = ["regret", *_coordinates(run), "in_transit", "pooled", *own]
    curves = run.curves(columns, run.spread_rounds(POINTS))
    rounds = curves["regret"].rounds
    values = {name: curve.by_seed[0] for name, curve in curves.items()}
    image = _draw_point(panels[0], rounds, np.array([values[x] for x in _coordinates(run)]))
    _mark_the_comparator(panels[0], run, labeller)
    dots: dict[str, Any] = {"marker": "." if len(rounds) < 30 else ""}
    panels[1].plot(rounds, values["regret"], color="black", **dots)
    panels[2].plot(rounds, values["in_transit"], color=BLUE, **dots)
    panels[2].plot(rounds, values["pooled"], color=PINK, linestyle="--", **dots)
    panels[2].yaxis.set_major_locator(MaxNLocator(3, integer=True))
    for axes, name in zip(panels[3:], diagnostics, strict=True):
        if name in own:
            axes.plot(rounds, values[name], color="0.25", linewidth=1, **dots)
    if len(blind := rounds[values["in_transit"] == rounds]):
        for axes in panels[1:]:
            axes.axvspan(0, blind[-1], color=BLIND, linewidth=0, zorder=0)
    panels[0].set_xlim(0, rounds[-1])
    return image


def _draw_point(axes: Axes, rounds: Ints, x: Floats) -> AxesImage:
    """An image has even columns, so each shows the first recorded round at or after it."""
    columns = np.searchsorted(rounds, np.linspace(0, rounds[-1], POINTS + 1)[1:])
    extent = (0, rounds[-1], len(x) - 0.5, -0.5)
    axes.grid(False)
    return axes.imshow(
        x[:, columns],
        "Blues",
        vmin=0,
        vmax=1,
        aspect="auto",
        extent=extent,
        interpolation="nearest",
    )


def _mark_the_comparator(axes: Axes, run: Run, labeller: Labeller) -> None:
    n, horizon = len(_coordinates(run)), run.settings["rounds"]
    sets = run.comparator_sets()
    if len(sets) == 1:  # beside the image, where it hides nothing
        beside = axes.get_yaxis_transform()
        for j in sets[1]:
            axes.barh(j, 0.025, 0.85, 1.003, color=ORANGE, transform=beside, clip_on=False)
    else:
        ends = [*list(sets)[1:], horizon + 1]
        for (first, S), end in zip(sets.items(), ends, strict=True):
            axes.hlines(S, first - 1, end - 1, color=ORANGE, linewidth=min(2, 40 / n))
    axes.set_ylim(n - 0.5, -0.5)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    if n <= NAMED_ELEMENTS:
        names = run.summary.get("elements") or map(str, range(n))
        axes.set_yticks(range(n), [labeller.printed(name[:16]) for name in names], fontsize=7)
