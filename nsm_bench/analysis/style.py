"""The style that all figures share, and how they are saved. No display or LaTeX is needed."""

import contextlib
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from nsm_bench.analysis.labels import Labeller
from nsm_bench.analysis.looks import Legend, Look
from nsm_bench.errors import InputError
from nsm_bench.storage.curves import Band
from nsm_bench.support.atomic_write import atomic_write

# Okabe and Ito's colour-blind-safe palette, without its yellow.
COLOURS = ("#000000", "#0072B2", "#E69F00", "#CC79A7", "#009E73", "#D55E00", "#56B4E9")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
LINES = ("-", "--", ":", "-.")

NARROW_WIDTH = 5.0  # inches; narrower figures use the smallest font that is legible in print
MIN_FONT_SIZE = 7
MIN_AXES_HEIGHT = 0.3  # inches
PAGE_WIDTH = 6.75  # inches, across both columns of a paper
CHARACTER_WIDTH = 0.0082  # inches for each point of the font size

_RC_PARAMS: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 5),
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 3,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "svg.hashsalt": "nsm_bench",  # makes SVG files reproducible byte for byte
    "pdf.fonttype": 42,  # publishers reject Type 3 fonts
}
_NARROW_RC_PARAMS = {
    **dict.fromkeys(("font.size", "axes.titlesize", "legend.fontsize"), MIN_FONT_SIZE),
    "legend.handlelength": 2.5,
    "legend.columnspacing": 1,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 3,
}

# Without a date in the metadata, the same figure gives the same bytes.
_NO_DATE = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


@contextlib.contextmanager
def saved_figure(
    stem: Path, width: float, height: float, total_height: float | None = None
) -> Iterator[Figure]:
    """Yield a new figure in the shared style, and save it when the `with` block ends.

    The files are `stem`.png and `stem`.pdf, or `stem` alone if it ends in .svg. The width and
    height are in inches. A legend or a caption adds to the height, unless `total_height` fixes it.
    """
    is_narrow = width < NARROW_WIDTH
    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # ignore the user's matplotlibrc
        matplotlib.rcParams.update(_RC_PARAMS | _NARROW_RC_PARAMS if is_narrow else _RC_PARAMS)
        fig = Figure(figsize=(width, height), layout="constrained", dpi=320 if is_narrow else 160)
        yield fig
        if total_height:
            _lay_out_at_height(fig, total_height)
        else:
            _lay_out(fig)
        fig.set_layout_engine(None)  # the layout is final, and repeating it for each file is slow
        stem.parent.mkdir(parents=True, exist_ok=True)
        for path in [stem] if stem.suffix == ".svg" else [Path(f"{stem}.png"), Path(f"{stem}.pdf")]:
            with atomic_write(path) as file:
                fig.savefig(file, format=path.suffix[1:], metadata=_NO_DATE.get(path.suffix))


def _lay_out(fig: Figure) -> None:
    fig.draw_without_rendering()
    if _rotate_crowded_ticks(fig):
        fig.draw_without_rendering()


def _lay_out_at_height(fig: Figure, height: float) -> None:
    """Lay the figure out at this height, or raise InputError if its contents do not fit."""
    fig.set_figheight(height)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "constrained_layout not applied")
        with contextlib.suppress(UserWarning):
            _lay_out(fig)
            has_room = all(a.get_position().height * height >= MIN_AXES_HEIGHT for a in fig.axes)
            box = fig.get_tightbbox()
            if has_room and -0.02 < box.y0 < box.y1 < height + 0.02:
                return
    raise InputError(
        f"--height {height:g} is too low for this figure; raise it, or leave out the caption, "
        "the legend or some panels."
    )


def line_style(colour: int, line: int = 0, colour_count: int = 0) -> Look:
    """Return matplotlib's keywords for the colour and the line style with these indices.

    Each colour also has a marker, so that curves can be distinguished in greyscale. If
    `colour_count` exceeds the palette, colours come from a continuous scale.
    """
    shade: Any = COLOURS[colour % len(COLOURS)]
    if colour_count > len(COLOURS):
        shade = matplotlib.colormaps["turbo"](0.04 + 0.92 * colour / (colour_count - 1))
    return {
        "color": shade,
        "marker": MARKERS[colour % len(MARKERS)],
        "linestyle": LINES[line % len(LINES)],
        "markerfacecolor": "white" if line % 2 else None,
    }


def draw_curve(axes: Axes, curve: Band, label: str, style: Look) -> None:
    """Draw a curve's centre line, with its shaded band or its individual seeds if it has them."""
    # Staggered markers show both of two curves that coincide.
    spacing = (0.04 + 0.037 * sum(line.get_zorder() == 3 for line in axes.lines) % 0.16, 0.16)
    # Where a diagnostic has gaps, only a marker can show an isolated value.
    markevery = spacing if len(curve.rounds) > 10 and np.isfinite(curve.centre).all() else None
    axes.plot(curve.rounds, curve.centre, label=label, markevery=markevery, zorder=3, **style)
    if curve.edges is not None:
        axes.fill_between(curve.rounds, *curve.edges, color=style["color"], alpha=0.15, linewidth=0)
    if curve.seeds is not None:
        opacity = min(0.4, 1.5 / len(curve.seeds) ** 0.5)
        axes.plot(curve.rounds, curve.seeds.T, color=style["color"], alpha=opacity, linewidth=0.4)


def characters_that_fit(inches: float) -> int:
    """Return about how many characters of the legend's font fit in this width, and at least 8."""
    return max(8, int(inches / (CHARACTER_WIDTH * matplotlib.rcParams["legend.fontsize"])))


def add_caption(fig: Figure, text: str, labeller: Labeller) -> None:
    """Add a caption below the panels, and make the figure taller to hold it.

    If the labeller has a `caption_printer`, the text goes there instead.
    """
    if labeller.caption_printer:
        labeller.caption_printer(text)
    if labeller.caption_printer or not text:
        return
    width = characters_that_fit(fig.get_figwidth() - 0.1)
    lines = "\n".join(labeller.for_matplotlib(line, width) for line in text.strip().splitlines())
    fig.supxlabel(lines, fontsize=matplotlib.rcParams["legend.fontsize"], color="0.3")
    points = 1.2 * (lines.count("\n") + 1) * matplotlib.rcParams["legend.fontsize"]
    fig.set_figheight(fig.get_figheight() + points / 72)


def add_legend(fig: Figure, entries: Legend, labeller: Labeller) -> None:
    """Add a legend above the panels, in as many columns as fit, and make the figure taller."""
    if not entries:
        return
    max_characters = characters_that_fit(fig.get_figwidth() - 0.8)
    handles = [
        Line2D([], [], label=labeller.for_matplotlib(text, max_characters), **properties)
        for text, properties in entries
    ]
    for columns in range(min(len(handles), 8), 0, -1):
        legend = fig.legend(handles=handles, loc="outside upper center", ncols=columns)
        if columns == 1 or legend.get_window_extent().width < 0.98 * fig.bbox.width:
            break
        legend.remove()
    fig.set_figheight(fig.get_figheight() + legend.get_window_extent().height / fig.dpi)


def save_legend(
    stem: Path, entries: Legend, labeller: Labeller, width: float | None, height: float | None
) -> None:
    """Save a legend alone. Without a width or a height, the figure is just large enough for it."""
    if not entries:
        raise InputError("--legend only: this figure has no legend.")
    with saved_figure(stem, width or PAGE_WIDTH, 0.1, height) as fig:
        add_legend(fig, entries, labeller)
        fig.legends[0].set_loc("center")
        if not width:
            fig.set_figwidth(fig.legends[0].get_window_extent().width / fig.dpi + 0.1)


def limit_ticks(axis: Axis, inches: float) -> None:
    """Limit the number of ticks to what fits on an axis of this length."""
    axis.set_major_locator(MaxNLocator(max(2, int(inches / 0.55)), steps=[1, 2, 2.5, 5, 10]))


def use_plain_log_ticks(axis: Axis) -> None:
    """Label the ticks with plain numbers, because exponents would be too small to print."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log":
        # Each choice leaves at least two labelled ticks, without which no scale can be read.
        subs = (1, 2, 5) if high < 100 * low else (1,)
        is_narrow = high < 5 * low
        axis.set_major_locator(MaxNLocator(4) if is_narrow else LogLocator(subs=subs, numticks=8))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def _rotate_crowded_ticks(fig: Figure) -> bool:
    """Rotate x tick labels by 90 degrees where they overlap, and return whether any did."""
    rotated = False
    for axes in fig.axes:
        low, high = sorted(axes.get_xlim())
        ticks = axes.get_xticklabels(which="both")
        visible = [t for t in ticks if low <= t.get_position()[0] <= high]
        horizontal = [t for t in visible if t.get_text() and not t.get_rotation()]
        boxes = sorted((t.get_window_extent() for t in horizontal), key=lambda box: box.x0)
        if any(left.x1 + 2 > right.x0 for left, right in itertools.pairwise(boxes)):
            axes.tick_params(axis="x", which="both", labelrotation=90)
            rotated = True
    return rotated
