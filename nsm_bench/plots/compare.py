"""Any set of runs, in panels. A value of a key looks the same wherever it appears."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from nsm_bench.intervals import mean_and_half_width
from nsm_bench.keys.settings import as_typed
from nsm_bench.plots import style
from nsm_bench.plots.layout import Label, Layout, text_of
from nsm_bench.storage.runs import Run
from nsm_bench.storage.selection import in_order, labels_of, number_in


class Options(NamedTuple):
    column: str
    against: str | None  # draw the last round's value against this key
    log: bool
    panels: Sequence[str] | None
    best: Sequence[str]  # the keys of which only the best value is left
    tuned: Sequence[str]  # likewise, as a leaderboard chose it


def plot_runs(runs: Sequence[Run], options: Options, stem: Path) -> None:
    full = labels_of(runs)
    hidden = {options.against, *options.best, *options.tuned}
    labels = [{key: value for key, value in label.items() if key not in hidden} for label in full]
    layout = Layout(labels, options.panels)
    panels, columns = layout.panels(), layout.columns()
    rows = math.ceil(len(panels) / columns)
    entries = [
        (text_of(label) + _note(label, labels, runs), look) for label, look in layout.legend()
    ]
    key = options.against or "rounds"
    places = [
        own.get(key, as_typed(run.settings[key])) for run, own in zip(runs, full, strict=True)
    ]
    categories = [] if all(number_in(p) is not None for p in places) else in_order(set(places))
    width = max(5.2 if len(panels) == 1 else 3.3, 0.2 * len(categories))
    legend_width = 0.9 + 0.065 * min(60, max((len(text) for text, _ in entries), default=0))
    height = max((3.4 if len(panels) == 1 else 2.7) * rows + 0.4, 0.6 + 0.19 * len(entries))
    with style.figure(stem, width * columns + legend_width, height) as canvas:
        for i, panel in enumerate(panels):
            axes = canvas.add_subplot(rows, columns, i + 1)
            own = [k for k, label in enumerate(labels) if layout.belongs(label, panel)]
            if options.against:
                points = [(labels[k], places[k], runs[k]) for k in own]
                _draw_finals(axes, points, categories, layout, options)
            else:
                for k in own:
                    band = runs[k].curves([options.column])[options.column].band()
                    style.draw_curve(axes, band, text_of(labels[k]), layout.look(labels[k]))
                axes.set(xlabel="Round", ylabel=style.AXIS_LABELS[options.column])
            axes.set_title(style.literal(text_of(panel), 42), fontsize=9)
            if options.log:
                _logarithmic(axes, both=not (options.against and categories))
        handles = [Line2D([], [], label=style.literal(text, 60), **look) for text, look in entries]
        if handles:
            canvas.legend(handles=handles, loc="outside right upper")
        caption = style.interval_note(
            {run.seeds for run in runs}, "bars" if options.against else "bands"
        )
        if options.best:
            caption += (
                f" Each at its best {' and '.join(options.best)}, chosen on these same seeds."
            )
        if options.tuned:
            caption += f" Tuned on other seeds: {', '.join(options.tuned)}."
        if options.log and any(axes.dataLim.y0 < 0 < axes.dataLim.y1 for axes in canvas.axes):
            caption += " Values of 0 or less fall off the logarithmic axis."
        notes = {run.comparator for run in runs}
        if any(notes):
            caption += (
                f" Regret{' in some runs' * (len(notes) > 1)}: {'; '.join(sorted(notes - {''}))}."
            )
        style.caption(canvas, caption)


def _note(entry: Label, labels: list[Label], runs: Sequence[Run]) -> str:
    """The comparator, if all the runs of a legend's entry share an unusual one."""
    notes = {
        r.comparator for r, own in zip(runs, labels, strict=True) if entry.items() <= own.items()
    }
    return f" ({notes.pop()})" if len(notes) == 1 and any(notes) else ""


def _draw_finals(
    axes: Axes,
    points: list[tuple[Label, str, Run]],
    categories: list[str],
    layout: Layout,
    options: Options,
) -> None:
    lines = defaultdict(list)
    for label, place, run in points:
        finals = run.curves([options.column], 2)[options.column].by_seed[:, -1]
        x = categories.index(place) if categories else float(place)
        lines[tuple(label.items())].append((x, *mean_and_half_width(finals)))
    for i, (items, own) in enumerate(lines.items()):
        look, (x, mean, half) = layout.look(dict(items)), np.array(sorted(own)).T
        if categories:  # side by side, since no line joins them; the bar takes the line's style
            x += 0.5 * ((i + 0.5) / len(lines) - 0.5)
        line = look.pop("linestyle")
        bars = axes.errorbar(x, mean, half, capsize=3, linestyle="" if categories else line, **look)
        bars.lines[2][0].set_linestyle(line if categories else "-")
    if categories:
        axes.set_xticks(range(len(categories)), [style.literal(c, 24) for c in categories])
        axes.set_xlim(-0.5, len(categories) - 0.5)
    measure = f"{style.AXIS_LABELS[options.column]}, last round"
    axes.set(xlabel=style.literal(str(options.against)), ylabel=measure)


def _logarithmic(axes: Axes, both: bool) -> None:
    if both:  # a delay of 0 has no place on a plain logarithmic axis
        axes.set_xscale("log" if axes.dataLim.x0 > 0 else "symlog")
    axes.set_yscale("log" if axes.dataLim.y1 > 0 else "symlog")
