"""How every figure looks, and how it is saved. No display or LaTeX is needed."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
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
from nsm_bench.storage.curves import Band
from nsm_bench.support.atomic_write import atomic_write

# Okabe and Ito's colour-blind-safe palette, without its yellow.
COLOURS = ("#000000", "#0072B2", "#E69F00", "#CC79A7", "#009E73", "#D55E00", "#56B4E9")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
LINES = ("-", "--", ":", "-.")

NARROW = 5.0  # inches; below this, all text has the least size that is fit to print
LEAST_FONT = 7
CHARACTER = 0.0082  # the width of one, in inches for each point of the font

_SETTINGS: Any = {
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
    "svg.hashsalt": "nsm_bench",  # or the same picture would differ in its bytes
    "pdf.fonttype": 42,  # publishers reject Type 3 fonts
}
_IN_A_COLUMN = {
    **dict.fromkeys(("font.size", "axes.titlesize", "legend.fontsize"), LEAST_FONT),
    "legend.handlelength": 2.5,
    "legend.columnspacing": 1,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 3,
}


@contextlib.contextmanager
def figure(stem: Path, width: float, height: float) -> Iterator[Figure]:
    """Saved on leaving the block as stem.png and stem.pdf, or as the .svg that it names."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # whatever the user's matplotlibrc says
        matplotlib.rcParams.update(_SETTINGS | _IN_A_COLUMN if width < NARROW else _SETTINGS)
        canvas = Figure(
            figsize=(width, height), layout="constrained", dpi=320 if width < NARROW else 160
        )
        yield canvas
        canvas.draw_without_rendering()
        if _turn_crowded_ticks(canvas):
            canvas.draw_without_rendering()
        canvas.set_layout_engine(None)  # the layout is done, and fitting it is slow
        stem.parent.mkdir(parents=True, exist_ok=True)
        if stem.suffix == ".svg":
            with atomic_write(stem) as file:
                canvas.savefig(file, format="svg", metadata={"Date": None})
            return
        with atomic_write(stem.with_name(stem.name + ".png")) as file:
            canvas.savefig(file, format="png", dpi="figure")
        with atomic_write(stem.with_name(stem.name + ".pdf")) as file:
            canvas.savefig(file, format="pdf", metadata={"CreationDate": None})


def look(colour: int, line: int = 0, colours: int = 0) -> dict[str, Any]:
    """Markers repeat what colour says, for print in grey. Many colours come from a scale."""
    shade: Any = COLOURS[colour % len(COLOURS)]
    if colours > len(COLOURS):
        shade = matplotlib.colormaps["turbo"](0.04 + 0.92 * colour / (colours - 1))
    return {
        "color": shade,
        "marker": MARKERS[colour % len(MARKERS)],
        "linestyle": LINES[line % len(LINES)],
        "markerfacecolor": "white" if line % 2 else None,
    }


def draw_curve(axes: Axes, curve: Band, label: str, style: dict[str, Any]) -> None:
    # Staggered markers show both of two curves that coincide.
    spacing = (0.04 + 0.037 * sum(line.get_zorder() == 3 for line in axes.lines) % 0.16, 0.16)
    # Where a diagnostic has gaps, only a marker can show a value that stands alone.
    markevery = spacing if len(curve.rounds) > 10 and np.isfinite(curve.centre).all() else None
    axes.plot(curve.rounds, curve.centre, label=label, markevery=markevery, zorder=3, **style)
    if curve.edges is not None:
        axes.fill_between(curve.rounds, *curve.edges, color=style["color"], alpha=0.15, linewidth=0)
    if curve.seeds is not None:
        faintness = min(0.4, 1.5 / len(curve.seeds) ** 0.5)
        axes.plot(curve.rounds, curve.seeds.T, color=style["color"], alpha=faintness, linewidth=0.4)


def characters_in(inches: float) -> int:
    return max(8, int(inches / (CHARACTER * matplotlib.rcParams["legend.fontsize"])))


def caption(canvas: Figure, text: str, labeller: Labeller) -> None:
    """The figure grows by the height of the caption."""
    if labeller.caption_to:
        labeller.caption_to(text)
    if labeller.caption_to or not text:
        return
    width = characters_in(canvas.get_figwidth() - 0.1)
    lines = "\n".join(labeller.printed(line, width) for line in text.strip().splitlines())
    canvas.supxlabel(lines, fontsize=matplotlib.rcParams["legend.fontsize"], color="0.3")
    points = 1.2 * (lines.count("\n") + 1) * matplotlib.rcParams["legend.fontsize"]
    canvas.set_figheight(canvas.get_figheight() + points / 72)


def legend(
    canvas: Figure, entries: Sequence[tuple[str, dict[str, Any]]], labeller: Labeller
) -> None:
    """Above the panels, in as many columns as fit. The figure grows by its height."""
    if not entries:
        return
    room = characters_in(canvas.get_figwidth() - 0.8)
    handles = [Line2D([], [], label=labeller.printed(text, room), **own) for text, own in entries]
    for columns in range(min(len(handles), 8), 0, -1):
        drawn = canvas.legend(handles=handles, loc="outside upper center", ncols=columns)
        if columns == 1 or drawn.get_window_extent().width < 0.98 * canvas.bbox.width:
            break
        drawn.remove()
    canvas.set_figheight(canvas.get_figheight() + drawn.get_window_extent().height / canvas.dpi)


def few_ticks(axis: Axis, inches: float) -> None:
    """As many as an axis of that length has room for."""
    axis.set_major_locator(MaxNLocator(max(2, int(inches / 0.55)), steps=[1, 2, 2.5, 5, 10]))


def plain_logarithms(axis: Axis) -> None:
    """Numbers in place of powers of ten, whose exponents would be too small to print."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log":
        subs = (1, 2, 5) if high < 60 * low else (1,)
        axis.set_major_locator(LogLocator(subs=subs, numticks=8))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def _turn_crowded_ticks(canvas: Figure) -> bool:
    turned = False
    for axes in canvas.axes:
        low, high = sorted(axes.get_xlim())
        labels = [
            t for t in axes.get_xticklabels(which="both") if low <= t.get_position()[0] <= high
        ]
        level = [t for t in labels if t.get_text() and not t.get_rotation()]
        boxes = sorted((t.get_window_extent() for t in level), key=lambda box: box.x0)
        if any(left.x1 + 2 > right.x0 for left, right in itertools.pairwise(boxes)):
            axes.tick_params(axis="x", which="both", labelrotation=90)
            turned = True
    return turned
