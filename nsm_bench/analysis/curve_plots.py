"""Any set of runs, in panels. A value of a key looks the same wherever it appears."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsm_bench.analysis import style
from nsm_bench.analysis.labels import Labeller, interval_note
from nsm_bench.analysis.panel_layout import Arrangement
from nsm_bench.analysis.view import ResultView
from nsm_bench.storage.curves import Curve
from nsm_bench.storage.run_set import Label
from nsm_bench.support.keys.settings import parse_number, sort_values

LEAST_PANEL = 1.6  # inches
MOST_TICKS = 12


class PlotOptions(NamedTuple):
    against: str | None  # draw the last round's value against this key
    log: bool
    panels: Sequence[str] | None
    colour: str | None
    band: str
    width: float | None


class Series(NamedTuple):
    label: Label
    curve: Curve
    place: str  # its value of the key that is drawn against


def plot_runs(view: ResultView, options: PlotOptions, stem: Path) -> None:
    lines, labeller = _series(view, options.against), view.labeller
    layout = Arrangement([line.label for line in lines], options.panels, options.colour)
    panels, columns = layout.panels(), layout.columns()
    places = {line.place for line in lines}
    categories = sort_values(places) if any(parse_number(place) is None for place in places) else []

    width = max(5.6, columns * max(3.1, 0.2 * len(categories)))
    if options.width:
        width = options.width
        columns = max(1, min(columns, int(width / LEAST_PANEL)))
    rows, panel_width = math.ceil(len(panels) / columns), width / columns
    panel_height = min(3.5, 0.55 * panel_width + 0.65)
    with style.figure(stem, width, rows * panel_height + 0.15) as canvas:
        for i, (axes, panel) in enumerate(zip(_axes(canvas, panels, columns), panels, strict=True)):
            own = [line for line in lines if layout.belongs(line.label, panel)]
            if options.against:
                _draw_finals(axes, own, categories, layout, options, labeller)
            else:
                for label, curve, _ in own:
                    name = labeller.printed(labeller.entry(label))
                    style.draw_curve(axes, curve.band(options.band), name, layout.look(label))
            title = view.name(panel) if "algo" in panel else labeller.entry(panel)
            room = style.characters_in(0.85 * panel_width - 0.25)
            axes.set_title(labeller.printed(title, room))
            if i + columns >= len(panels):
                across = (
                    labeller.key(options.against) if options.against else labeller.column("round")
                )
                axes.set_xlabel(labeller.printed(across, room))
            if i % columns == 0:
                measure = view.measure + (", last round" if options.against else "")
                axes.set_ylabel(labeller.printed(measure, style.characters_in(0.75 * panel_height)))
            if view.versus and not options.log:
                axes.axhline(0, color="0.5", linewidth=0.6, zorder=2)
            if not categories:
                style.few_ticks(axes.xaxis, panel_width - 0.5)
        if options.log:
            _logarithmic(canvas.axes, both=not categories)
        if options.against and not categories and len(places) <= MOST_TICKS:
            for axes in canvas.axes:
                ticks = sort_values(places)
                names = (labeller.printed(labeller.value(options.against, each)) for each in ticks)
                axes.set_xticks(list(map(float, ticks)), names)
                axes.set_xticks([], minor=True)
        entries = [(view.name(label), look) for label, look in layout.legend()]
        if keys := layout.keys_that_some_lack():
            entries.append((f"no {' or '.join(map(labeller.key, keys))}", layout.look({})))
        style.legend(canvas, entries, labeller)
        style.caption(canvas, _caption(view, lines, options, canvas.axes), labeller)


def _series(view: ResultView, key: str | None) -> list[Series]:
    series = []
    for run, label in zip(view.runs, view.labels, strict=True):
        curve = view.curve(run, run.last_round if key else None)
        label = {k: v for k, v in label.items() if k != key}
        series += [
            Series(label, curve, place) for place in (view.places(run, key) if key else [""])
        ]
    return series


def _axes(canvas: Figure, panels: list[Label], columns: int) -> list[Axes]:
    """Panels share their scale, unless they show different losses."""
    rows, first_of_loss = math.ceil(len(panels) / columns), dict[object, Axes]()
    losses = [(panel.get("adversary"), panel.get("adversary.path")) for panel in panels]
    for i, loss in enumerate(losses):
        axes = canvas.add_subplot(rows, columns, i + 1, sharey=first_of_loss.get(loss))
        first_of_loss.setdefault(loss, axes)
        if i % columns and losses[i - 1] == loss:
            axes.tick_params(labelleft=False)
    return canvas.axes


def _draw_finals(
    axes: Axes,
    lines: list[Series],
    categories: list[str],
    layout: Arrangement,
    options: PlotOptions,
    labeller: Labeller,
) -> None:
    series = defaultdict(list)
    for line in lines:
        x = categories.index(line.place) if categories else float(line.place)
        series[tuple(line.label.items())].append((x, line.curve))
    for i, (items, points) in enumerate(series.items()):
        points.sort(key=lambda point: point[0])
        look, xs = layout.look(dict(items)), np.array([x for x, _ in points], dtype=float)
        if categories:  # side by side, since no line joins them; the bar takes the line's style
            xs += 0.5 * ((i + 0.5) / len(series) - 0.5)
        centres, errors = [], []
        for x, (_, curve) in zip(xs, points, strict=True):
            band = curve.band(options.band)
            centres.append(band.centre[-1])
            errors.append([np.nan] * 2 if band.edges is None else band.edges[:, -1] - centres[-1])
            if band.seeds is not None:
                finals = band.seeds[:, -1]
                axes.scatter(np.full(len(finals), x), finals, 9, [look["color"]], alpha=0.35, lw=0)
        joining = look.pop("linestyle")
        look["linestyle"] = "" if categories else joining
        bars = axes.errorbar(xs, centres, np.abs(errors).T, capsize=3, **look)
        bars.lines[2][0].set_linestyle(joining if categories else "-")
    if categories:
        names = (labeller.value(str(options.against), each) for each in categories)
        axes.set_xticks(range(len(categories)), [labeller.printed(n, 24) for n in names])
        axes.set_xlim(-0.5, len(categories) - 0.5)


def _logarithmic(panels: list[Axes], both: bool) -> None:
    for axes in panels:
        if both and axes.dataLim.x0 > 0:
            axes.set_xscale("log")
        elif both:  # a delay of 0 has no place on a plain logarithmic axis
            axes.set_xscale("symlog", linthresh=min(axes.dataLim.minposx, axes.dataLim.x1 or 1))
        axes.set_yscale("log" if axes.dataLim.y1 > 0 else "symlog")
    for axes in panels:
        style.plain_logarithms(axes.yaxis)
        if both:
            style.plain_logarithms(axes.xaxis)


def _caption(
    view: ResultView, lines: list[Series], options: PlotOptions, panels: list[Axes]
) -> str:
    marks = "bars" if options.against else "bands"
    statistics = interval_note(view.runs.seed_counts, marks, options.band)
    sentences = [view.caption([str(options.against)], statistics, [line.curve for line in lines])]
    if options.log and any(axes.get_yscale() == "log" and axes.dataLim.y0 <= 0 for axes in panels):
        sentences.append("Values of 0 or less fall off the logarithmic axis.")
    return " ".join(sentences)
