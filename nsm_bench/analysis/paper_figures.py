"""The paper's Figures 1 to 3 at any setting, each with a twin that shows the estimation error."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from nsm_bench.analysis.labels import Labeller, interval_note
from nsm_bench.analysis.paper_grid import (
    PAPER_ALGOS,
    PAPER_LEARNER_NAMES,
    Delay,
    Grid,
    GridPosition,
    paper_position,
)
from nsm_bench.errors import InputError
from nsm_bench.storage.curves import Band
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.support.processes import block_sigint_in_workers

SUFFIXES = {"regret": "", "estimation_error": "_error"}
WIDTH = 10.5  # inches

_GUEST_LINES = (":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (1, 3)), (0, (8, 4)))
_GUESTS = tuple(zip(_GUEST_LINES, "*Ph<>", strict=True))


class PaperFigure(NamedTuple):
    """All that one figure shows."""

    stem: Path
    column: str
    step_scale: float
    delays: dict[Delay, str]  # and their names
    guests: dict[str, str]  # the other learners, and their feedback
    curves: dict[GridPosition, Band]
    limits: tuple[float, float]
    caption: str
    letters: str  # of the panels to draw; empty is all


class FigureRequest(NamedTuple):
    band: str = "ci"
    width: float | None = None
    letters: str = ""
    columns: Sequence[str] = tuple(SUFFIXES)
    stem: Path | None = None  # for a single figure


def plot_paper(
    grid: Grid, folder: Path, labeller: Labeller, wanted: FigureRequest, workers: int = -1
) -> list[Path]:
    """Draw the figures, and return their paths without the file extensions.

    `workers` is joblib's `n_jobs`: -1 uses every core, and 1 starts no process.
    """
    guests = {
        p.algo: run.feedback for p, run in grid.runs.items() if p.algo not in PAPER_LEARNER_NAMES
    }
    if len(guests) > len(_GUEST_LINES):
        raise InputError(f"The panels have room for {len(_GUEST_LINES)} more learners at most.")
    runs = RunSet(list(grid.runs.values())).restrict_to_shared_seeds()
    names = {place.delay: run.delays for place, run in grid.runs.items()}
    delays = {delay: names[delay] for delay in grid.delays}
    read = _starmap(_bands, [(_from_anywhere(run), wanted.band) for run in runs], workers)
    sheets = []
    for number, scale in enumerate(grid.step_scales, start=1):
        shown = [r for place, r in zip(grid.runs, runs, strict=True) if place.step_scale == scale]
        caption = _caption(runs.with_runs(shown), scale, labeller, wanted.band)
        if labeller.caption_to:
            labeller.caption_to(caption)
            caption = ""
        for column in wanted.columns:
            curves = {place: own[column] for place, own in zip(grid.runs, read, strict=True)}
            limits = _limits(list(curves.values()))  # the same for every step size
            own = {place: curve for place, curve in curves.items() if place.step_scale == scale}
            name = f"figure{number}{wanted.letters}{SUFFIXES[column]}"
            stem = (wanted.stem or folder / name).absolute()
            sheets.append(
                PaperFigure(
                    stem, column, scale, delays, guests, own, limits, caption, wanted.letters
                )
            )
    for sheet in sheets:
        if lacking := set(wanted.letters) - set("abc"[: len(_panels(sheet))]):
            raise InputError(f"--panels {min(lacking)}: these runs make no such panel.")
    labels = Labeller(labeller.labels)
    _starmap(_draw, [(sheet, labels, wanted.width) for sheet in sheets], workers)
    return [sheet.stem for sheet in sheets]


def _starmap(function: Callable[..., Any], calls: Iterable[Sequence[Any]], workers: int) -> Any:
    # Shielding the workers from Ctrl-C starts helper processes, even if there is no worker.
    with nullcontext() if workers == 1 else block_sigint_in_workers():
        parallel = Parallel(n_jobs=workers, max_nbytes=None)
        return parallel(delayed(function)(*arguments) for arguments in calls)


def _from_anywhere(run: Run) -> Run:
    """The workers may have started in another folder."""
    parts = tuple(map(_from_anywhere, run.source_runs))
    return replace(run, folder=run.folder.absolute(), source_runs=parts)


def _bands(run: Run, band: str) -> dict[str, Band]:
    return {column: curve.band(band) for column, curve in run.curves(list(SUFFIXES)).items()}


def _limits(curves: list[Band]) -> tuple[float, float]:
    drawn = [part for curve in curves for part in curve[1:] if part is not None]
    return min(0.0, *map(np.min, drawn)), max(0.0, *map(np.max, drawn)) or 1.0


def _caption(runs: RunSet, scale: float, labeller: Labeller, band: str) -> str:
    unscaled = {run.settings["algo"]: None for run in runs if "step_scale" in run.ignored_keys}
    names = " and ".join(labeller.value("algo", algo) for algo in unscaled)
    sentences = [
        labeller.describe_runs(runs, ("algo", "delay", "step_scale")),
        f"Step size × {scale:g}" + (f", except for {names}." if names else "."),
        interval_note(runs.seed_counts, "bands", band),
    ]
    if unheard := {run.delays: None for run in runs if not run.received_feedback}:
        sentences.append(f"At {' or '.join(unheard)}, no feedback arrives before the last round.")
    return " ".join(sentences)


def _panels(sheet: PaperFigure) -> dict[str, list[tuple[str, Delay]]]:
    """By title, the kind of feedback and the delay of each curve."""
    full, bandit = ([(kind, delay) for delay in sheet.delays] for kind in PAPER_ALGOS)
    panels = {"Full information": full, "Bandit feedback": bandit}
    panels = {
        title: [key for key in keys if paper_position(*key, sheet.step_scale) in sheet.curves]
        for title, keys in panels.items()
    }
    if all(panels.values()):
        present = [key for keys in panels.values() for key in keys]
        first_two = [(kind, delay) for delay in list(sheet.delays)[:2] for kind in PAPER_ALGOS]
        panels["Feedback and delay together"] = [key for key in first_two if key in present]
    return {title: keys for title, keys in panels.items() if keys}


def _draw(sheet: PaperFigure, labeller: Labeller, width: float | None) -> None:
    from nsm_bench.analysis import style  # only the processes that draw load matplotlib

    lettered = zip("abc", _panels(sheet).items(), strict=False)
    panels = {
        title if len(sheet.letters) == 1 else f"({letter}) {title}": keys
        for letter, (title, keys) in lettered
        if letter in (sheet.letters or "abc")
    }
    width = width or (WIDTH if len(panels) == 3 or not sheet.letters else 1.5 + 3 * len(panels))
    stacked = width < 2.2 * len(panels)
    rows, columns = (len(panels), 1) if stacked else (1, len(panels))
    most_entries = max(map(len, panels.values())) + len(sheet.guests)
    legend_height = (0.135 if width < style.NARROW else 0.175) * most_entries
    curves_height = 1.05 if width < style.NARROW else 1.9
    low, high = sheet.limits
    if sheet.letters:  # the scale of the panels that are left out would only waste room
        places = {
            paper_position(*key, sheet.step_scale) for keys in panels.values() for key in keys
        }
        kinds = {kind for keys in panels.values() for kind, _ in keys}
        low, high = _limits(
            [
                curve
                for place, curve in sheet.curves.items()
                if place in places or sheet.guests.get(place.algo) in kinds
            ]
        )
    # The legend may reach into the curves' room: regret leaves the upper left corner empty.
    overlap = 0.25 if sheet.column == "regret" and not sheet.letters else 0.1
    top = high + (high - low) * max(0.05, legend_height / curves_height - overlap)
    with style.figure(
        sheet.stem, width, rows * (curves_height + legend_height + 0.35) + 0.25
    ) as canvas:
        grid = canvas.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
        for axes, (title, keys) in zip(grid.flat, panels.items(), strict=True):
            for label, curve, look in _entries(sheet, keys, labeller):
                if curve:
                    style.draw_curve(axes, curve, labeller.printed(label), look)
                else:
                    axes.plot([], [], label=labeller.printed(label), **look)
            axes.set_title(title)
            axes.set_ylim(low - 0.02 * (high - low), top)
            axes.set_xlabel(labeller.printed(labeller.column("round")))
            axes.set_ylabel(labeller.printed(labeller.column(sheet.column)))
            axes.label_outer()
            style.few_ticks(axes.xaxis, width / columns - 0.5)
            corner = "upper left" if sheet.column == "regret" else "upper right"
            axes.legend(loc=corner, labelspacing=0.3).set_in_layout(False)
        style.caption(canvas, sheet.caption, labeller)


def _entries(
    sheet: PaperFigure, keys: list[tuple[str, Delay]], labeller: Labeller
) -> list[tuple[str, Band | None, dict[str, Any]]]:
    """Each has a text for the legend, a curve, or both."""
    from nsm_bench.analysis import style

    def look(delay: Delay, line: int = 0) -> dict[str, Any]:
        return style.look(list(sheet.delays).index(delay), line, len(sheet.delays))

    entries: list[tuple[str, Band | None, dict[str, Any]]] = []
    for kind, delay in keys:
        place = paper_position(kind, delay, sheet.step_scale)
        waiting = sheet.delays[delay]
        if delay != 0:
            waiting = waiting.replace("delay ", f"{labeller.key('delay')} ")
        delay_label = labeller.labels.get(f"delay:{delay}", waiting)
        label = f"{labeller.value('algo', place.algo)}, {delay_label}"
        entries.append((label, sheet.curves[place], look(delay, list(PAPER_ALGOS).index(kind))))
    for (algo, feedback), (line, mark) in zip(sheet.guests.items(), _GUESTS, strict=False):
        # Its own large marker shows it where it lies on another curve.
        guest = {"linestyle": line, "marker": mark, "markersize": 7, "markerfacecolor": "white"}
        guest["markeredgewidth"] = 0.8
        places = [
            GridPosition(algo, delay, sheet.step_scale) for kind, delay in keys if kind == feedback
        ]
        places = [place for place in places if place in sheet.curves]
        for place in places:
            own = look(place.delay) | guest
            entries.append(("", sheet.curves[place], own))
        if places:  # one entry serves, since the colours already stand for the delays
            entries.append((labeller.value("algo", algo), None, guest | {"color": "0.4"}))
    return entries
