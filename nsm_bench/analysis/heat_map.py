"""The last round's value over two keys."""

import math
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Rectangle

from nsm_bench.analysis import style
from nsm_bench.analysis.labels import interval_note
from nsm_bench.analysis.panel_layout import Arrangement
from nsm_bench.analysis.view import ResultView
from nsm_bench.errors import InputError
from nsm_bench.support.arrays import Floats

CELL = 0.4  # inches, the least width that holds a number
SHADES = colormaps["cividis_r"]  # it darkens evenly, and so survives print in grey


def plot_heat_map(
    view: ResultView,
    keys: list[str],
    panel_keys: list[str],
    log: bool,
    width: float | None,
    stem: Path,
) -> None:
    labeller, (across, up) = view.labeller, (view.values(key) for key in keys)
    labels = [{k: v for k, v in label.items() if k not in keys} for label in view.labels]
    others = dict.fromkeys([*panel_keys, *(key for label in labels for key in label)])
    layout = Arrangement(labels, list(others))
    panels, curves = layout.panels(), [view.curve(run, run.last_round) for run in view.runs]
    means = np.full((len(panels), len(up), len(across)), np.nan)
    for run, label, curve in zip(view.runs, labels, curves, strict=True):
        holding = [i for i, panel in enumerate(panels) if layout.belongs(label, panel)]
        for i, x, y in product(holding, view.places(run, keys[0]), view.places(run, keys[1])):
            means[i, up.index(y), across.index(x)] = curve.band().centre[0]
    if np.isnan(means).all():
        raise InputError(f"No run has a value of {view.column} in its last round.")
    if log and np.nanmin(means) <= 0:
        raise InputError("--log cannot colour values of 0 or less; leave it out.")
    scale = (LogNorm if log else Normalize)(np.nanmin(means), np.nanmax(means))

    columns, least_panel = layout.columns(), CELL * len(across) + 0.3
    width = width or max(4.2, 1.5 + 1.3 * columns * least_panel)
    if width < least_panel + 0.7:
        raise InputError(f"--width {width:g} has no room for {len(across)} numbers in a row.")
    columns = max(1, min(columns, int((width - 1) / least_panel)))
    rows = math.ceil(len(panels) / columns)
    with style.figure(stem, width, rows * (max(1.2, 0.3 * len(up)) + 0.45) + 0.35) as canvas:
        for i, panel in enumerate(panels):
            axes = canvas.add_subplot(rows, columns, i + 1)
            _draw_cells(axes, means[i], scale)
            axes.set_title(
                labeller.printed(
                    view.name(panel) if panel else "", style.characters_in(width / columns - 0.6)
                )
            )
            for axis, key, values in zip((axes.xaxis, axes.yaxis), keys, (across, up), strict=True):
                names = [labeller.printed(labeller.value(key, value), 18) for value in values]
                axis.set_ticks(np.arange(len(values)) + 0.5, names)
                axis.set_label_text(labeller.printed(labeller.key(key)))
            if i % columns:
                axes.set(yticks=[], ylabel="")
        bar = canvas.colorbar(ScalarMappable(scale, SHADES), ax=canvas.axes, aspect=20 * rows)
        bar.set_label(labeller.printed(f"{view.measure}, last round", 24 * rows))
        style.plain_logarithms(bar.ax.yaxis)
        statistics = interval_note(view.runs.seed_counts, "", "cells")
        framed = "The least of each panel is framed." if panels[1:] else "The least is framed."
        style.caption(canvas, f"{view.caption(keys, statistics, curves)} {framed}", labeller)


def _draw_cells(axes: Axes, means: Floats, scale: Normalize) -> None:
    axes.pcolormesh(means, cmap=SHADES, norm=scale, edgecolors="white", linewidth=0.5)
    axes.set_frame_on(False)
    axes.tick_params(length=0)
    axes.grid(False)
    for y, x in np.argwhere(~np.isnan(means)):
        mean = means[y, x]
        ink, is_least = "white" if scale(mean) > 0.5 else "black", mean == np.nanmin(means)
        text = (f"{mean:.0f}" if 100 <= abs(mean) < 10**5 else f"{mean:.3g}").replace("-", "−")
        weight = "bold" if is_least else "normal"
        axes.text(x + 0.5, y + 0.5, text, ha="center", va="center", color=ink, weight=weight)
        if is_least:
            axes.add_patch(Rectangle((x + 0.05, y + 0.07), 0.9, 0.86, fill=False, ec=ink, lw=1.2))
