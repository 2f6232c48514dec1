"""Fit the slope of a view's values against a key, for `table --slope` and `plot --slope`."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from nsm_bench.analysis.view import ResultView
from nsm_bench.errors import InputError
from nsm_bench.storage.curves import Curve
from nsm_bench.storage.run_set import Label
from nsm_bench.support.keys.settings import parse_number
from nsm_bench.support.slopes import SlopeFit, fit_slope

NO_SLOPE = "no slope"


class Slope(NamedTuple):
    """The fit through the runs that have one label, apart from the key that varies."""

    label: Label
    round: int  # 0 if the fit uses each run's last round
    fit: SlopeFit

    @property
    def text(self) -> str:
        """The slope and any interval, such as "0.52 [0.47, 0.58]"."""
        slope, low, high = self.fit[:3]
        if math.isnan(slope):
            return NO_SLOPE
        places = 3 if 0 < high - low < 0.02 else 2
        interval = "" if math.isnan(low) else f" [{low:z.{places}f}, {high:z.{places}f}]"
        return f"{slope:z.{places}f}{interval}"


def fit_slopes(
    view: ResultView, key: str, curves: Sequence[Curve], by_round: bool = False
) -> list[Slope]:
    """Fit a slope to each group of runs that differ only in `key` and in tuned or --best keys.

    `curves` holds the values of each of the view's runs. They have only the last round, unless
    `by_round` asks for a slope in each of their rounds.
    """
    name = view.labeller.key_name(key)
    if others := [value for value in view.values_of(key) if parse_number(value) is None]:
        raise InputError(f"--slope needs numbers, but some runs have {key}={others[0]}.")
    groups = defaultdict(list)
    for run, label, curve in zip(view.runs, view.labels_without(key), curves, strict=True):
        for t, values in zip(curve.rounds.tolist(), curve.by_seed.T, strict=True):
            by_seed = zip(run.seed_numbers, values.tolist(), strict=True)
            sample = {seed: value for seed, value in by_seed if not math.isnan(value)}
            groups[tuple(label.items()), t if by_round else 0].append((run, sample))
    slopes = []
    for (items, t), members in groups.items():
        points = [(run, sample) for run, sample in members if key in run.effective_settings]
        xs = [float(run.settings[key]) for run, _ in points]
        fit = fit_slope(xs, [sample for _, sample in points], name)
        if not points:
            fit = fit._replace(notes=(f"There is no slope, because {name} has no effect.",))
        slopes.append(Slope(dict(items), t, fit))
    return slopes


def describe_slopes(view: ResultView, key: str, slopes: Sequence[Slope]) -> str:
    """Return the sentences of a caption that say how the slopes were fitted, with their notes."""
    has_intervals = any(not math.isnan(slope.fit.low) for slope in slopes)
    sentences = [
        f"A slope is the least-squares fit of log mean against log {view.labeller.key_name(key)} "
        f"({', '.join(view.values_of(key))})"
        + (", with a 95% bootstrap interval over seeds." if has_intervals else ".")
    ]
    with_points = [slope for slope in slopes if slope.fit.points]
    for note in dict.fromkeys(note for slope in slopes for note in slope.fit.notes):
        affected = [slope for slope in slopes if note in slope.fit.notes]
        is_general = len(affected) == len(slopes) or affected == with_points
        labels = [label | ({"round": str(t)} if t else {}) for label, t, _ in affected]
        listed = "; ".join(map(view.labeller.describe_label, labels[:3]))
        listed += f" and {len(labels) - 3} more" if len(labels) > 3 else ""
        sentences.append(note if is_general else f"{note.removesuffix('.')} ({listed}).")
    return " ".join(sentences)
