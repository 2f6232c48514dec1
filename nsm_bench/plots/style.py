"""How every figure looks, and how it is saved. No display or LaTeX is needed."""

import contextlib
import itertools
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsm_bench.storage.files import replacing
from nsm_bench.storage.runs import Band

# Okabe and Ito's colour-blind-safe palette, without its yellow.
COLOURS = ("#000000", "#0072B2", "#E69F00", "#CC79A7", "#009E73", "#D55E00", "#56B4E9")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
LINES = ("-", "--", ":", "-.")

AXIS_LABELS = {
    "regret": "Regret",
    "expected_regret": "Expected regret",
    "alpha_beta_regret": "(α, β)-regret",
    "estimation_error": "Estimation error ‖x − χ‖₂",
    "loss": "Loss",
}

_SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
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
    "text.usetex": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "pdf.fonttype": 42,  # publishers reject Type 3 fonts
}


@contextlib.contextmanager
def figure(stem: Path, width: float, height: float, fit: bool = True) -> Iterator[Figure]:
    """Saved on leaving the block as stem.png and stem.pdf. Fitting the layout is slow."""
    with matplotlib.rc_context(_SETTINGS):
        canvas = Figure(figsize=(width, height), layout="constrained" if fit else None)
        yield canvas
        if fit:
            _keep_ticks_apart(canvas)
        stem.parent.mkdir(parents=True, exist_ok=True)
        with replacing(stem.with_name(stem.name + ".png")) as file:
            canvas.savefig(file, format="png", dpi=160)
        canvas.set_layout_engine(None)  # the layout is done
        with replacing(stem.with_name(stem.name + ".pdf")) as file:
            canvas.savefig(file, format="pdf", metadata={"CreationDate": None})


def look(colour: int, line: int = 0) -> dict[str, Any]:
    """Markers repeat what colour says, for print in grey."""
    return {
        "color": COLOURS[colour % len(COLOURS)],
        "marker": MARKERS[colour % len(MARKERS)],
        "linestyle": LINES[line % len(LINES)],
        "markerfacecolor": "white" if line % 2 else None,
    }


def draw_curve(axes: Axes, curve: Band, label: str, style: dict[str, Any]) -> None:
    _, mean, band = curve
    spacing = (0.08, 0.16) if len(mean) > 10 else None
    axes.plot(curve.rounds, mean, label=literal(label), markevery=spacing, **style)
    if band is not None:
        low, high = mean - band, mean + band
        axes.fill_between(curve.rounds, low, high, color=style["color"], alpha=0.15, linewidth=0)


def caption(canvas: Figure, text: str) -> None:
    lines = (literal(line, int(17 * canvas.get_figwidth())) for line in text.splitlines())
    canvas.supxlabel("\n".join(lines), fontsize=8, color="0.3")


def interval_note(seed_counts: set[int], marks: str) -> str:
    if seed_counts == {1}:
        return "One seed."
    counts = " or ".join(map(str, sorted(seed_counts)))
    return f"Means over {counts} seeds; {marks} are 95% confidence intervals for the mean."


def literal(text: str, width: int = 0) -> str:
    """matplotlib would read what stands between dollar signs as mathematics."""
    return (textwrap.fill(text, width) if width else text).replace("$", r"\$")


def _keep_ticks_apart(canvas: Figure) -> None:
    canvas.draw_without_rendering()
    for axes in canvas.axes:
        low, high = sorted(axes.get_xlim())
        labels = [
            t for t in axes.get_xticklabels(which="both") if low <= t.get_position()[0] <= high
        ]
        level = [t for t in labels if t.get_text() and not t.get_rotation()]
        boxes = sorted((t.get_window_extent() for t in level), key=lambda box: box.x0)
        if any(left.x1 + 2 > right.x0 for left, right in itertools.pairwise(boxes)):
            axes.tick_params(axis="x", which="both", labelrotation=90)
