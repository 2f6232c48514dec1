"""Any set of runs on one pair of axes, labelled by the keys in which they differ."""

import numbers
import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsm_bench.errors import InputError, suggestion
from nsm_bench.intervals import mean_and_half_width
from nsm_bench.keys.settings import GROUPS, as_typed
from nsm_bench.plots import style
from nsm_bench.storage.runs import Run


def plot_curves(runs: Sequence[Run], column: str, stem: Path, log: bool) -> None:
    runs, keys = _ordered(runs)
    labels = [_label(run, keys, runs) for run in runs]
    labels = [
        f"{label} ({run.folder.name})" if labels.count(label) > 1 else label
        for run, label in zip(runs, labels, strict=True)
    ]
    with style.figure(stem, *_size(labels)) as canvas:
        axes = canvas.subplots()
        for i, (run, label) in enumerate(zip(runs, labels, strict=True)):
            style.draw_curve(axes, run.curves([column])[column].band(), label, _look(i))
        axes.set(xlabel="Round", ylabel=style.AXIS_LABELS[column])
        _finish(canvas, axes, runs, "bands", log)


def plot_against(runs: Sequence[Run], key: str, column: str, stem: Path, log: bool) -> None:
    """The last round's value against one key, with a line for each setting of the others."""
    known = {name for run in runs for name in run.settings}
    if key not in known:
        raise InputError(f"--against {key}: no run has that key.{suggestion(key, known)}")
    runs, keys = _ordered([run for run in runs if key in run.settings], last=key)
    numeric = all(_is_number(run.settings[key]) for run in runs)
    lines = defaultdict(list)
    for run in runs:
        x = run.settings[key] if numeric else style.literal(_value(run, key, runs))
        finals = run.curves([column])[column].by_seed[:, -1]
        lines[_label(run, keys, runs)].append((x, *mean_and_half_width(finals)))
    with style.figure(stem, *_size(list(lines))) as canvas:
        axes = canvas.subplots()
        for i, (label, points) in enumerate(lines.items()):
            look: dict[str, Any] = _look(i) | ({} if numeric else {"linestyle": "none"})
            axes.errorbar(*zip(*points, strict=True), label=style.literal(label), capsize=3, **look)
        axes.set(xlabel=style.literal(key), ylabel=f"{style.AXIS_LABELS[column]}, last round")
        if not numeric:
            axes.tick_params(axis="x", labelrotation=30)
            axes.margins(x=0.2)
        _finish(canvas, axes, runs, "bars", log, numeric)


def differing_keys(runs: Sequence[Run]) -> list[str]:
    """Without those that merely follow from the choice of algo, adversary or schedule."""
    keys = []
    for key in dict.fromkeys([*GROUPS, *(name for run in runs for name in run.settings)]):
        owner = "adversary" if key == "lipschitz" else key.rpartition(".")[0]
        values = defaultdict(set)
        for run in runs:
            values[run.settings.get(owner)].add(as_typed(run.settings.get(key)))
        if any(len(seen) > 1 for seen in values.values()):
            keys.append(key)
    return keys


def _ordered(runs: Sequence[Run], last: str = "") -> tuple[list[Run], list[str]]:
    keys = [key for key in differing_keys(runs) if key != last]

    def position(run: Run) -> list[tuple[float, str]]:
        values: list[Any] = [run.settings.get(key) for key in (*keys, last)]
        return [(value, "") if _is_number(value) else (0, as_typed(value)) for value in values]

    return sorted(runs, key=position), keys


def _label(run: Run, keys: list[str], runs: Sequence[Run]) -> str:
    pairs = [f"{key}={_value(run, key, runs)}" for key in keys if key in run.settings]
    label = ", ".join(pairs) or f"algo={run.settings['algo']}"
    return f"{label} ({run.comparator})" if run.comparator else label


def _value(run: Run, key: str, runs: Sequence[Run]) -> str:
    """A path shrinks to its file name, unless two files share it."""
    value = as_typed(run.settings[key])
    if not key.endswith(".path"):
        return value
    paths = {as_typed(other.settings.get(key)) for other in runs}
    distinct = len(set(map(os.path.basename, paths))) == len(paths)
    return os.path.basename(value) if distinct else value


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _look(i: int) -> dict[str, Any]:
    return style.look(i, i // len(style.COLOURS))


def _size(labels: list[str]) -> tuple[float, float]:
    """Room for the legend beside the axes."""
    return 6 + 0.065 * max(map(len, labels)), max(3.8, 0.6 + 0.18 * len(labels))


def _finish(
    canvas: Figure, axes: Axes, runs: Sequence[Run], marks: str, log: bool, numeric: bool = True
) -> None:
    if log:
        # A delay of 0 has no place on a plain logarithmic axis.
        if numeric:
            axes.set_xscale("log" if axes.dataLim.x0 > 0 else "symlog")
        axes.set_yscale("log" if axes.dataLim.y1 > 0 else "symlog")
    canvas.legend(loc="outside right upper")
    note = style.interval_note({run.seeds for run in runs}, marks)
    style.caption(canvas, note)
