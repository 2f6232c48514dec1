"""Fit the exponent of a power law to means over seeds, with a bootstrap interval."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from nsm_bench.support.arrays import Floats

RESAMPLES = 2000
TAIL = 0.025  # the share of the resamples beyond each end of the interval


class SlopeFit(NamedTuple):
    """A slope and its 95% interval. A number that could not be estimated is NaN."""

    slope: float
    low: float
    high: float
    points: int  # how many values of x remain after leaving out those that are not positive
    seeds: int  # how many seeds those points share
    notes: tuple[str, ...]  # sentences that say what was left out, and why a number is NaN


def fit_slope(
    xs: Iterable[float], samples: Iterable[Mapping[int, float]], x_name: str = "x"
) -> SlopeFit:
    """Return the least-squares slope of log mean against log x, with a 95% bootstrap interval.

    `samples` has a mapping from seed to value for each x, and the notes refer to x as `x_name`.
    Values of x that are not positive are left out, and so are seeds that some point lacks. The
    interval covers sampling error only, not a departure from a power law.
    """
    given = list(zip(xs, samples, strict=True))
    points = [(x, sample) for x, sample in given if x > 0]
    seed_sets = [set(sample) for _, sample in points]
    seeds = sorted(set.intersection(*seed_sets)) if points else []
    notes = []
    if left_out := ", ".join(f"{x:g}" for x, _ in given if not x > 0):
        notes.append(f"The slope leaves out {x_name} = {left_out}, which is not positive.")

    def result(slope: float = np.nan, low: float = np.nan, high: float = np.nan) -> SlopeFit:
        return SlopeFit(slope, low, high, len(points), len(seeds), tuple(notes))

    x_values = np.array([x for x, _ in points], dtype=float)
    if len(set(x_values)) < 2:
        notes.append(f"There is no slope, because it needs two positive values of {x_name}.")
        return result()
    if not seeds:
        notes.append("There is no slope, because the runs have no seed in common.")
        return result()
    if any(len(seed_set) > len(seeds) for seed_set in seed_sets):
        notes.append(f"The slope uses only the seeds that all its runs have ({len(seeds)}).")
    values = np.array([[sample[seed] for seed in seeds] for _, sample in points], dtype=float)
    means = values.mean(axis=1)
    if where := ", ".join(f"{x:.10g}" for x in x_values[~(means > 0)]):
        notes.append(f"There is no slope, because the mean is not positive at {x_name} = {where}.")
        return result()
    slope = float(_log_log_slopes(x_values, means))
    if len(seeds) < 2:
        notes.append("The slope has no interval, because that needs two seeds.")
        return result(slope)
    interval = _bootstrap_interval(x_values, values)
    if interval is None:
        notes.append("The slope has no interval, because a mean is too close to 0 for its spread.")
        return result(slope)
    return result(slope, *interval)


def _log_log_slopes(xs: Floats, means: Floats) -> Floats:
    """Return the slope for each column of `means`, or NaN where a mean is not positive."""
    centred = np.log(xs) - np.log(xs).mean()
    return centred @ np.log(np.where(means > 0, means, np.nan)) / (centred @ centred)


def _bootstrap_interval(xs: Floats, values: Floats) -> tuple[float, float] | None:
    """Return the percentile interval of the slope, or None if too many resamples have no slope.

    `values` has a row for each x and a column for each seed. The runs of one seed are dependent, so
    whole columns are resampled.
    """
    count = values.shape[1]
    resamples = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
    slopes = _log_log_slopes(xs, np.array([row[resamples].mean(axis=1) for row in values]))
    if np.isnan(slopes).mean() >= TAIL:
        return None
    # A mean that falls to 0 makes the slope extreme, so such a resample counts in both tails.
    low = np.quantile(np.nan_to_num(slopes, nan=np.nanmin(slopes)), TAIL)
    high = np.quantile(np.nan_to_num(slopes, nan=np.nanmax(slopes)), 1 - TAIL)
    return float(low), float(high)
