"""Plot the last round's value as a heat map over two keys."""

import math
from itertools import chain, product
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Rectangle

from nsm_bench.analysis import style
from nsm_bench.analysis.panel_layout import PanelLayout, PlotOptions
from nsm_bench.analysis.view import ResultView
from nsm_bench.errors import InputError
from nsm_bench.support.arrays import Floats

MIN_CELL_WIDTH = 0.4  # inches: just wide enough for a number
MIN_CELL_HEIGHT = 0.14
COLOUR_MAP = colormaps["cividis_r"]  # darkens evenly, so it is readable in greyscale


def plot_heat_map(view: ResultView, keys: list[str], options: PlotOptions, stem: Path) -> None:
    """Draw the mean final values over two keys, and save the figure at `stem`.

    `keys` are those of the x and the y axis. Every other key that varies gets panels, starting with
    `options.panels`. `options.log` makes the colour scale logarithmic.
    """
    labeller = view.labeller
    x_key, y_key = keys
    x_values, y_values = map(view.values_of, keys)
    labels = view.labels_without(x_key, y_key)
    panel_keys = list(dict.fromkeys(chain(options.panels or [], *labels)))
    layout = PanelLayout(labels, options._replace(panels=panel_keys))
    panels, curves = layout.panels(), [view.curve(run, run.last_round) for run in view.runs]
    means = np.full((len(panels), len(y_values), len(x_values)), np.nan)
    for run, label, curve in zip(view.runs, labels, curves, strict=True):
        indices = [i for i, panel in enumerate(panels) if layout.is_in_panel(label, panel)]
        for i, x, y in product(indices, view.positions(run, x_key), view.positions(run, y_key)):
            means[i, y_values.index(y), x_values.index(x)] = curve.band().centre[0]
    if np.isnan(means).all():
        raise InputError(f"No run has a value of {view.column} in its last round.")
    if options.log and np.nanmin(means) <= 0:
        raise InputError("--log cannot colour values of 0 or less; leave it out.")
    scale = (LogNorm if options.log else Normalize)(np.nanmin(means), np.nanmax(means))

    columns, min_panel_width = layout.column_count(), MIN_CELL_WIDTH * len(x_values) + 0.3
    width = options.width or max(4.2, 1.5 + 1.3 * columns * min_panel_width)
    if width < min_panel_width + 0.7:
        raise InputError(f"--width {width:g} is too narrow for {len(x_values)} cells in a row.")
    columns = max(1, min(columns, int((width - 1) / min_panel_width)))
    rows = math.ceil(len(panels) / columns)
    height = rows * (max(1.2, 0.3 * len(y_values)) + 0.45) + 0.35
    if options.height and options.height < rows * (MIN_CELL_HEIGHT * len(y_values) + 0.4):
        raise InputError(f"--height {options.height:g} is too low for so many rows of cells.")
    with style.saved_figure(stem, width, height, options.height) as fig:
        title_length = style.characters_that_fit(width / columns - 0.6)
        for i, panel in enumerate(panels):
            axes = fig.add_subplot(rows, columns, i + 1)
            _draw_cells(axes, means[i], scale)
            title = view.display_name(panel) if panel else ""
            axes.set_title(labeller.for_matplotlib(title, title_length))
            for axis, key, values in (axes.xaxis, x_key, x_values), (axes.yaxis, y_key, y_values):
                names = labeller.tick_labels(key, values, 18)
                axis.set_ticks(np.arange(len(values)) + 0.5, names)
                axis.set_label_text(labeller.for_matplotlib(labeller.key_name(key)))
            if i % columns:
                axes.set(yticks=[], ylabel="")
        colour_bar = fig.colorbar(ScalarMappable(scale, COLOUR_MAP), ax=fig.axes, aspect=20 * rows)
        colour_bar.set_label(labeller.for_matplotlib(f"{view.measure_name}, last round", 24 * rows))
        style.use_plain_log_ticks(colour_bar.ax.yaxis)
        framed = f"A frame marks the lowest value{' in each panel' if len(panels) > 1 else ''}."
        style.add_caption(fig, f"{view.caption(keys, 'cells', curves)} {framed}", labeller)


def _draw_cells(axes: Axes, means: Floats, scale: Normalize) -> None:
    """Draw one panel's coloured cells with their numbers, and frame the lowest."""
    axes.pcolormesh(means, cmap=COLOUR_MAP, norm=scale, edgecolors="white", linewidth=0.5)
    axes.set_frame_on(False)
    axes.tick_params(length=0)
    axes.grid(False)
    for y, x in np.argwhere(~np.isnan(means)):
        mean = means[y, x]
        colour = "white" if scale(mean) > 0.5 else "black"
        is_lowest = mean == np.nanmin(means)
        text = (f"{mean:.0f}" if 100 <= abs(mean) < 10**5 else f"{mean:.3g}").replace("-", "−")
        weight = "bold" if is_lowest else "normal"
        axes.text(x + 0.5, y + 0.5, text, ha="center", va="center", color=colour, weight=weight)
        if is_lowest:
            frame = Rectangle((x + 0.05, y + 0.07), 0.9, 0.86, fill=False, ec=colour, lw=1.2)
            axes.add_patch(frame)
