"""Draw the paper's Figures 1 to 3 at any settings, for the regret and the estimation error."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from nsm_bench.analysis.labels import Labeller, describe_statistics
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

FILE_SUFFIXES = {"regret": "", "estimation_error": "_error"}
FULL_WIDTH = 10.5  # inches

# The line style and marker of each learner that is not one of the paper's.
_OTHER_LINES = (":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (1, 3)), (0, (8, 4)))
_OTHER_MARKERS = "*Ph<>"
# Large markers keep such a learner visible where its curve lies on another.
_LARGE_MARKER = {"markersize": 7, "markerfacecolor": "white", "markeredgewidth": 0.8}

# Each panel's title, with the kind of feedback and the delay of each of its curves.
Panels = dict[str, list[tuple[str, Delay]]]


class FigureSpec(NamedTuple):
    """Everything that a worker process needs to draw one figure."""

    stem: Path
    column: str
    step_scale: float
    delays: dict[Delay, str]  # each delay, and its name in the legend
    others: dict[str, str]  # each learner that is not the paper's, and its feedback
    curves: dict[GridPosition, Band]
    limits: tuple[float, float]  # of the y axis
    caption: str
    panels: Panels


class FigureRequest(NamedTuple):
    """The user's choices for the paper's figures."""

    band: str = "ci"  # how to show the spread over seeds
    width: float | None = None  # inches
    letters: str = ""  # the panels to draw, from "abc"; empty means all
    columns: Sequence[str] = tuple(FILE_SUFFIXES)  # the CSV columns to plot
    stem: Path | None = None  # where to save the figure, if there is only one
    height: float | None = None  # inches, including the caption


def plot_paper(
    grid: Grid, folder: Path, labeller: Labeller, request: FigureRequest, workers: int = -1
) -> list[Path]:
    """Draw a figure for each step scale and column, and return the paths without extensions.

    `workers` is joblib's `n_jobs`: -1 uses every core, and 1 starts no process.
    """
    others = {
        p.algo: run.feedback for p, run in grid.runs.items() if p.algo not in PAPER_LEARNER_NAMES
    }
    if len(others) > len(_OTHER_LINES):
        raise InputError(f"The figures can show at most {len(_OTHER_LINES)} additional learners.")
    runs = RunSet(list(grid.runs.values())).restrict_to_shared_seeds()
    names = {position.delay: run.delays for position, run in grid.runs.items()}
    delays = {delay: names[delay] for delay in grid.delays}
    bands = _starmap(_read_bands, [(_make_absolute(run), request.band) for run in runs], workers)
    specs = []
    for number, scale in enumerate(grid.step_scales, start=1):
        panels = _select_panels(grid, scale, request.letters)
        shown = [run for p, run in zip(grid.runs, runs, strict=True) if p.step_scale == scale]
        caption = _make_caption(runs.with_runs(shown), scale, labeller, request.band)
        if labeller.caption_printer:
            labeller.caption_printer(caption)
            caption = ""
        for column in request.columns:
            curves = {p: by_column[column] for p, by_column in zip(grid.runs, bands, strict=True)}
            limits = _y_limits(list(curves.values()))  # the same for every step size
            curves = {p: curve for p, curve in curves.items() if p.step_scale == scale}
            name = f"figure{number}{request.letters}{FILE_SUFFIXES[column]}"
            stem = (request.stem or folder / name).absolute()
            spec = FigureSpec(stem, column, scale, delays, others, curves, limits, caption, panels)
            specs.append(spec)
    names_only = Labeller(labeller.labels)  # the captions are already written or printed
    _starmap(_draw_figure, [(spec, names_only, request) for spec in specs], workers)
    return [spec.stem for spec in specs]


def _starmap(function: Callable[..., Any], calls: Iterable[Sequence[Any]], workers: int) -> Any:
    """Call the function with each tuple of arguments in parallel, and return the results."""
    # Blocking Ctrl-C in the workers starts helper processes, even if there is no worker.
    with nullcontext() if workers == 1 else block_sigint_in_workers():
        parallel = Parallel(n_jobs=workers, max_nbytes=None)
        return parallel(delayed(function)(*arguments) for arguments in calls)


def _make_absolute(run: Run) -> Run:
    """Return the run with absolute paths, as a worker may have another working directory."""
    parts = tuple(map(_make_absolute, run.source_runs))
    return replace(run, folder=run.folder.absolute(), source_runs=parts)


def _read_bands(run: Run, band: str) -> dict[str, Band]:
    """Read the run's regret and estimation error, each summarised over seeds as `band` says."""
    return {column: curve.band(band) for column, curve in run.curves(list(FILE_SUFFIXES)).items()}


def _y_limits(curves: list[Band]) -> tuple[float, float]:
    """Return the lowest and highest value that the curves draw, extended to include 0."""
    drawn = [part for curve in curves for part in curve[1:] if part is not None]
    return min(0.0, *map(np.min, drawn)), max(0.0, *map(np.max, drawn)) or 1.0


def _make_caption(runs: RunSet, scale: float, labeller: Labeller, band: str) -> str:
    """Return the caption of the figure for one step scale."""
    unscaled = {run.settings["algo"]: None for run in runs if "step_scale" in run.ignored_keys}
    names = " and ".join(labeller.value_name("algo", algo) for algo in unscaled)
    sentences = [
        labeller.describe_runs(runs, ("algo", "delay", "step_scale")),
        f"Step size × {scale:g}" + (f", except for {names}." if names else "."),
        describe_statistics(runs.seed_counts, "bands", band),
    ]
    if too_long := {run.delays: None for run in runs if not run.received_feedback}:
        sentences.append(f"At {' or '.join(too_long)}, no feedback arrives before the last round.")
    return " ".join(sentences)


def _select_panels(grid: Grid, scale: float, letters: str) -> Panels:
    """Return the panels with these letters, or all if there are none. Empty panels are skipped."""

    def available(kinds: Iterable[str], delays: Iterable[Delay]) -> list[tuple[str, Delay]]:
        keys = [(kind, delay) for delay in delays for kind in kinds]
        return [key for key in keys if paper_position(*key, scale) in grid.runs]

    panels = {
        "Full information": available(["full"], grid.delays),
        "Bandit feedback": available(["bandit"], grid.delays),
    }
    if all(panels.values()):
        panels["Feedback and delay together"] = available(PAPER_ALGOS, grid.delays[:2])
    titles = dict(zip("abc", filter(panels.get, panels), strict=False))
    if missing := set(letters) - titles.keys():
        raise InputError(f"--panels {min(missing)}: these runs make no such panel.")
    if len(letters) == 1:
        return {titles[letters]: panels[titles[letters]]}
    return {f"({letter}) {titles[letter]}": panels[titles[letter]] for letter in letters or titles}


def _draw_figure(spec: FigureSpec, labeller: Labeller, request: FigureRequest) -> None:
    """Draw and save one figure. The panels are stacked if they do not fit side by side."""
    from nsm_bench.analysis import style  # only the processes that draw load matplotlib

    panels, letters = spec.panels, request.letters
    default_width = FULL_WIDTH if len(panels) == 3 or not letters else 1.5 + 3 * len(panels)
    width = request.width or default_width
    stacked = width < 2.2 * len(panels)
    rows, columns = (len(panels), 1) if stacked else (1, len(panels))
    is_crowded = width / columns < 2.5  # the longest title would not fit in the usual font
    max_entries = max(map(len, panels.values())) + len(spec.others)
    legend_height = (0.135 if width < style.NARROW_WIDTH else 0.175) * max_entries
    curves_height = 1.05 if width < style.NARROW_WIDTH else 1.9
    if request.height:
        caption_height = 0.009 * len(spec.caption) / width  # a character covers 0.009 square inches
        curves_height = (request.height - 0.25 - caption_height) / rows - legend_height - 0.35
        if curves_height < style.MIN_AXES_HEIGHT:
            raise InputError(f"--height {request.height:g} is too low for the panels' legends.")
    low, high = spec.limits
    if letters:  # fit the y axis to the selected panels alone
        shown = {key for keys in panels.values() for key in keys}
        kinds = {kind for kind, _ in shown}
        curves = [spec.curves[paper_position(*key, spec.step_scale)] for key in shown]
        curves += [curve for p, curve in spec.curves.items() if spec.others.get(p.algo) in kinds]
        low, high = _y_limits(curves)
    # The legend may overlap the curves' range, because regret leaves the upper left corner empty.
    overlap = 0.25 if spec.column == "regret" and not letters else 0.1
    top = high + (high - low) * max(0.05, legend_height / curves_height - overlap)
    height = rows * (curves_height + legend_height + 0.35) + 0.25
    with style.saved_figure(spec.stem, width, height, request.height) as fig:
        grid = fig.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
        for axes, (title, keys) in zip(grid.flat, panels.items(), strict=True):
            for label, curve, look in _panel_entries(spec, keys, labeller):
                if curve:
                    style.draw_curve(axes, curve, labeller.for_matplotlib(label), look)
                else:
                    axes.plot([], [], label=labeller.for_matplotlib(label), **look)
            axes.set_title(title, **({"fontsize": style.MIN_FONT_SIZE} if is_crowded else {}))
            axes.set_ylim(low - 0.02 * (high - low), top)
            axes.set_xlabel(labeller.for_matplotlib(labeller.column_name("round")))
            axes.set_ylabel(labeller.for_matplotlib(labeller.column_name(spec.column)))
            axes.label_outer()
            style.limit_ticks(axes.xaxis, width / columns - 0.5)
            corner = "upper left" if spec.column == "regret" else "upper right"
            axes.legend(loc=corner, labelspacing=0.3).set_in_layout(False)
        style.add_caption(fig, spec.caption, labeller)


def _panel_entries(
    spec: FigureSpec, keys: list[tuple[str, Delay]], labeller: Labeller
) -> list[tuple[str, Band | None, dict[str, Any]]]:
    """Return the legend text, curve and style of each item in one panel.

    `keys` are the panel's kinds of feedback and delays. An additional learner has curves without a
    text, and one legend entry without a curve.
    """
    from nsm_bench.analysis import style

    def look(delay: Delay, line: int = 0) -> dict[str, Any]:
        return style.line_style(list(spec.delays).index(delay), line, len(spec.delays))

    entries: list[tuple[str, Band | None, dict[str, Any]]] = []
    for kind, delay in keys:
        position = paper_position(kind, delay, spec.step_scale)
        delay_name = spec.delays[delay]
        if delay != 0:
            delay_name = delay_name.replace("delay ", f"{labeller.key_name('delay')} ")
        delay_label = labeller.labels.get(f"delay:{delay}", delay_name)
        label = f"{labeller.value_name('algo', position.algo)}, {delay_label}"
        entries.append((label, spec.curves[position], look(delay, list(PAPER_ALGOS).index(kind))))
    for i, (algo, feedback) in enumerate(spec.others.items()):
        line = {"linestyle": _OTHER_LINES[i], "marker": _OTHER_MARKERS[i], **_LARGE_MARKER}
        positions = [GridPosition(algo, d, spec.step_scale) for kind, d in keys if kind == feedback]
        if present := [position for position in positions if position in spec.curves]:
            entries += [("", spec.curves[p], look(p.delay) | line) for p in present]
            # One legend entry is enough, because the colours already show the delays.
            entries.append((labeller.value_name("algo", algo), None, line | {"color": "0.4"}))
    return entries
