"""Any set of runs, in panels. A value of a key looks the same wherever it appears."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsm_bench.keys.settings import in_order, number_in
from nsm_bench.plots import style
from nsm_bench.plots.arrangement import Arrangement
from nsm_bench.plots.wording import Wording, interval_note
from nsm_bench.storage.curves import Curve
from nsm_bench.storage.run_set import Label, RunSet
from nsm_bench.storage.runs import Run, queries_in_words

LEAST_PANEL = 1.6  # inches


class Options(NamedTuple):
    column: str
    against: str | None  # draw the last round's value against this key
    log: bool
    panels: Sequence[str] | None
    best: Sequence[str]  # the keys of which only the best value is left
    tuned: Sequence[str]  # likewise, as a leaderboard chose it
    band: str
    width: float | None
    wording: Wording


class Series(NamedTuple):
    run: Run
    label: Label
    curve: Curve
    place: str  # its value of the key that is drawn against


def plot_runs(runs: RunSet, options: Options, stem: Path) -> None:
    lines, wording = _lines(runs, options), options.wording
    layout = Arrangement([line.label for line in lines], options.panels)
    panels, columns = layout.panels(), layout.columns()
    places = {line.place for line in lines}
    categories = in_order(places) if any(number_in(place) is None for place in places) else []

    width = max(5.6, columns * max(3.1, 0.2 * len(categories)))
    if options.width:
        width = options.width
        columns = max(1, min(columns, int(width / LEAST_PANEL)))
    rows, panel_width = math.ceil(len(panels) / columns), width / columns
    with style.figure(stem, width, rows * min(3.5, 0.55 * panel_width + 0.65) + 0.15) as canvas:
        for i, (axes, panel) in enumerate(zip(_axes(canvas, panels, columns), panels, strict=True)):
            own = [line for line in lines if layout.belongs(line.label, panel)]
            if options.against:
                _draw_finals(axes, own, categories, layout, options)
            else:
                _draw_curves(axes, own, layout, options)
            room = style.characters_in(0.85 * panel_width - 0.25)
            axes.set_title(wording.printed(wording.entry(panel), room))
            if i + columns >= len(panels):
                across = (
                    wording.key(options.against) if options.against else wording.column("round")
                )
                axes.set_xlabel(wording.printed(across, room))
            if i % columns == 0:
                measure = wording.column(options.column) + (
                    ", last round" if options.against else ""
                )
                axes.set_ylabel(wording.printed(measure, room))
            if not categories:
                style.few_ticks(axes.xaxis, panel_width - 0.5)
        if options.log:
            _logarithmic(canvas.axes, both=not categories)
        entries = [
            (wording.entry(label) + _note(label, lines), look) for label, look in layout.legend()
        ]
        style.legend(canvas, entries, wording)
        style.caption(canvas, _caption(runs, lines, options, canvas.axes), wording)


def _lines(runs: RunSet, options: Options) -> list[Series]:
    """A run that ignores the key that is drawn against holds for each of its values."""
    hidden, key = {options.against, *options.best, *options.tuned}, options.against
    places = {run.folder: runs.text(run, key) for run in runs if key and key in run.in_effect}
    lines = []
    for run, whole_label in zip(runs, runs.labels, strict=True):
        label = {k: v for k, v in whole_label.items() if k not in hidden}
        rounds = run.spread_rounds(2)[-1:] if key else None
        curve = run.curves([options.column], rounds)[options.column]
        own = [places[run.folder]] if run.folder in places else set(places.values()) or [""]
        lines += [Series(run, label, curve, place) for place in own]
    return lines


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


def _draw_curves(axes: Axes, lines: list[Series], layout: Arrangement, options: Options) -> None:
    for _, label, curve, _ in lines:
        band = curve.band(options.band)
        name = options.wording.printed(options.wording.entry(label))
        style.draw_curve(axes, band, name, layout.look(label))


def _draw_finals(
    axes: Axes, lines: list[Series], categories: list[str], layout: Arrangement, options: Options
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
        names = (options.wording.value(str(options.against), each) for each in categories)
        axes.set_xticks(range(len(categories)), [options.wording.printed(n, 24) for n in names])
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


def _note(entry: Label, lines: list[Series]) -> str:
    """What all the runs of a legend's entry have, that the others may lack."""
    own = [line.run for line in lines if entry.items() <= line.label.items()]
    comparators = {run.comparator for run in own}
    notes = [*comparators] if len(comparators) == 1 else []
    if all(line.run.loss_reacts for line in lines):  # the caption says so
        notes = []
    if len(counts := {run.extra_queries for run in own}) == 1:
        notes.append(queries_in_words(*counts))
    any_is_delayed = any(line.run.is_delayed for line in lines)
    if any_is_delayed and all(run.is_immediate for run in own):
        notes.append("no delay")
    return "".join(f" ({note})" for note in notes if note)


def _caption(runs: RunSet, lines: list[Series], options: Options, panels: list[Axes]) -> str:
    shown = {key for line in lines for key in line.label}
    shown |= {str(options.against), *options.best, *options.tuned}
    marks = "bars" if options.against else "bands"
    sentences = [
        options.wording.what_was_run(runs, shown),
        interval_note(runs.seed_counts, marks, options.band),
    ]
    if any(
        ((line.curve.counts > 0) & (line.curve.counts < line.run.seeds)).any() for line in lines
    ):
        sentences.append("In each round, only the seeds that have a value count.")
    if options.best:
        keys = " and ".join(map(options.wording.key, options.best))
        sentences.append(f"Each at its best {keys}, chosen on these same seeds.")
    if options.tuned:
        sentences.append(f"Tuned on other seeds: {', '.join(options.tuned)}.")
    if options.log and any(axes.dataLim.y0 < 0 < axes.dataLim.y1 for axes in panels):
        sentences.append("Values of 0 or less fall off the logarithmic axis.")
    return " ".join(sentences)
