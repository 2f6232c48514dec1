"""Plot any set of runs in panels, against the round or against a key.

A value of a key has the same colour and line style in every panel.
"""

import math
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsm_bench.analysis import style
from nsm_bench.analysis.labels import distinct_labels
from nsm_bench.analysis.looks import Legend
from nsm_bench.analysis.panel_layout import PanelLayout, PlotOptions
from nsm_bench.analysis.scaling import NO_SLOPE, Slope, describe_slopes, fit_slopes
from nsm_bench.analysis.view import ResultView
from nsm_bench.storage.curves import Curve
from nsm_bench.storage.run_set import Label
from nsm_bench.support.keys.settings import parse_number, sort_values

MIN_PANEL_WIDTH = 1.6  # inches
MAX_TICKS = 12


class Series(NamedTuple):
    """One run's values, drawn as a curve or, with --against, as a single point."""

    label: Label
    curve: Curve
    x_value: str  # the run's value of the --against key, or "" without one


def plot_runs(view: ResultView, against: str | None, options: PlotOptions, stem: Path) -> None:
    """Draw the view's runs, and save the figure at `stem`, a path without an extension.

    If `against` is a key, plot each run's last value against that key instead of a curve over the
    rounds.
    """
    labeller = view.labeller
    if "algo" not in view.best and not any(view.labels_without(against, *(options.panels or ()))):
        # No key needs the colours, so the curves get the look of their learner.
        view = view.labelled_by([*view.label_keys, "algo"])
    curves = [view.curve(run, run.last_round if against else None) for run in view.runs]
    all_series = [
        Series(label, curve, x_value)
        for run, label, curve in zip(view.runs, view.labels_without(against), curves, strict=True)
        for x_value in (view.positions(run, against) if against else [""])
    ]
    keys = list({"algo", *(key for label in view.labels for key in label)})
    unfiltered = [view.settings_of(run, keys) for run in view.unfiltered]
    labels = [series.label for series in all_series]
    layout = PanelLayout(labels, options, unfiltered)
    caption = view.caption([against] if against else [], options.band, curves)
    if against and options.slope:
        slopes = fit_slopes(view, against, curves)
        entries = _slope_entries(view, layout, slopes)
        caption += f" {describe_slopes(view, against, slopes)}"
    else:
        entries = layout.legend_entries(view)
    if options.legend == "only":
        style.save_legend(stem, entries, labeller, options.width, options.height)
        return

    panels, columns = layout.panels(), layout.column_count()
    x_values = sort_values({series.x_value for series in all_series})
    categories = x_values if against and None in map(parse_number, x_values) else []
    x_name = labeller.key_name(against) if against else labeller.column_name("round")
    y_name = view.measure_name + (", last round" if against else "")

    width = options.width or max(5.6, columns * max(3.1, 0.2 * len(categories)))
    columns = max(1, min(columns, int(width / MIN_PANEL_WIDTH)))
    rows, panel_width = math.ceil(len(panels) / columns), width / columns
    panel_height = min(3.5, 0.55 * panel_width + 0.65)
    if options.height:  # the legend and the caption take some of it
        extras = 0.25 * (options.legend != "none") + 0.4 * (not labeller.caption_printer)
        panel_height = max(0.5, options.height - extras) / rows
    with style.saved_figure(stem, width, rows * panel_height + 0.15, options.height) as fig:
        _add_panels(fig, panels, columns)
        title_length = style.characters_that_fit(0.85 * panel_width - 0.25)
        y_name_length = style.characters_that_fit(0.75 * panel_height)
        for i, (axes, panel) in enumerate(zip(fig.axes, panels, strict=True)):
            in_panel = [series for series in all_series if layout.is_in_panel(series.label, panel)]
            if against:
                _draw_final_values(axes, in_panel, categories, layout, options.band)
            else:
                for label, curve, _ in in_panel:
                    name = labeller.for_matplotlib(labeller.describe_label(label))
                    style.draw_curve(axes, curve.band(options.band), name, layout.line_style(label))
            title = view.display_name(panel) if "algo" in panel else labeller.describe_label(panel)
            axes.set_title(labeller.for_matplotlib(title, title_length))
            if i + columns >= len(panels):
                axes.set_xlabel(labeller.for_matplotlib(x_name, title_length))
            if i % columns == 0:
                axes.set_ylabel(labeller.for_matplotlib(y_name, y_name_length))
            if view.versus and not options.log:
                axes.axhline(0, color="0.5", linewidth=0.6, zorder=2)
            if not categories:
                style.limit_ticks(axes.xaxis, panel_width - 0.5)
        if options.log:
            _use_log_axes(fig.axes, include_x=not categories)
        for axes in fig.axes:
            if against and categories:
                axes.set_xticks(range(len(x_values)), labeller.tick_labels(against, x_values, 24))
                axes.set_xlim(-0.5, len(x_values) - 0.5)
            elif against and len(x_values) <= MAX_TICKS:
                axes.set_xticks(list(map(float, x_values)), labeller.tick_labels(against, x_values))
                axes.set_xticks([], minor=True)
        if options.legend != "none":
            style.add_legend(fig, entries, labeller)
        if any(axes.get_yscale() == "log" and axes.dataLim.y0 <= 0 for axes in fig.axes):
            caption += " The logarithmic axis cannot show values of 0 or less."
        style.add_caption(fig, caption, labeller)


def _slope_entries(view: ResultView, layout: PanelLayout, slopes: list[Slope]) -> Legend:
    """Return a legend entry for each curve in each panel, with its slope."""
    keys = dict.fromkeys([*layout.panel_keys, *(key for slope in slopes for key in slope.label)])
    order = distinct_labels([slope.label for slope in slopes], list(keys))
    entries = []
    for slope in sorted(slopes, key=lambda slope: order.index(slope.label)):
        text = slope.text if slope.text == NO_SLOPE else f"slope {slope.text}".replace("-", "−")
        name = view.display_name(slope.label)
        entries.append((f"{name}: {text}" if name else text, layout.line_style(slope.label)))
    return entries


def _add_panels(fig: Figure, panels: list[Label], columns: int) -> None:
    """Add one Axes for each panel. Panels of the same loss share their y axis."""
    rows, first_of_loss = math.ceil(len(panels) / columns), dict[object, Axes]()
    losses = [(panel.get("adversary"), panel.get("adversary.path")) for panel in panels]
    for i, loss in enumerate(losses):
        axes = fig.add_subplot(rows, columns, i + 1, sharey=first_of_loss.get(loss))
        first_of_loss.setdefault(loss, axes)
        if i % columns and losses[i - 1] == loss:
            axes.tick_params(labelleft=False)


def _draw_final_values(
    axes: Axes, all_series: list[Series], categories: list[str], layout: PanelLayout, band_kind: str
) -> None:
    """Draw one panel's last-round values, with error bars, against the --against key.

    `categories` lists the key's values if they are not all numbers, and is otherwise empty. Points
    are joined by lines only on a numeric axis.
    """
    points_by_label = defaultdict(list)
    for series in all_series:
        x = categories.index(series.x_value) if categories else float(series.x_value)
        points_by_label[tuple(series.label.items())].append((x, series.curve))
    for i, (items, points) in enumerate(points_by_label.items()):
        points.sort(key=lambda point: point[0])
        look = layout.line_style(dict(items))
        xs = np.array([x for x, _ in points], dtype=float)
        if categories:  # put the points side by side; their error bars show the line style
            xs += 0.5 * ((i + 0.5) / len(points_by_label) - 0.5)
        centres, errors = [], []
        for x, (_, curve) in zip(xs, points, strict=True):
            band = curve.band(band_kind)
            centres.append(band.centre[-1])
            errors.append([np.nan] * 2 if band.edges is None else band.edges[:, -1] - centres[-1])
            if band.seeds is not None:
                finals = band.seeds[:, -1]
                axes.scatter(np.full(len(finals), x), finals, 9, [look["color"]], alpha=0.35, lw=0)
        linestyle = look.pop("linestyle")
        look["linestyle"] = "" if categories else linestyle
        bars = axes.errorbar(xs, centres, np.abs(errors).T, capsize=3, **look)
        bars.lines[2][0].set_linestyle(linestyle if categories else "-")


def _use_log_axes(panels: list[Axes], include_x: bool) -> None:
    """Make each panel's y axis logarithmic, and its x axis too if `include_x` is true."""
    has_only_positive_x = all(axes.dataLim.x0 > 0 for axes in panels)
    least_positive_x = min(axes.dataLim.minposx for axes in panels)
    for axes in panels:
        if include_x and has_only_positive_x:
            axes.set_xscale("log")
        elif include_x:  # a plain logarithmic axis cannot show a delay of 0
            threshold = least_positive_x if least_positive_x < np.inf else 1
            axes.set_xscale("symlog", linthresh=threshold, linscale=0.4)
            axes.autoscale(axis="x")  # the margins were computed for a linear axis
        axes.set_yscale("log" if axes.dataLim.y1 > 0 else "symlog")
    for axes in panels:
        style.use_plain_log_ticks(axes.yaxis)
        if include_x:
            style.use_plain_log_ticks(axes.xaxis)
