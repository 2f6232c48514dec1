"""The values of one result column over the rounds, and their mean and spread across seeds."""

import warnings
from typing import NamedTuple

import numpy as np

from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.intervals import half_width

BANDS = ("ci", "quantiles", "seeds")
QUANTILES = (0.05, 0.5, 0.95)


class Band(NamedTuple):
    """What a plot draws for a curve: a central line, with an interval or a line for each seed."""

    rounds: Ints
    centre: Floats
    edges: Floats | None = None  # two rows: the interval's lower and upper edge
    seeds: Floats | None = None  # the values, with a row for each seed


class Curve(NamedTuple):
    """One column of a run's results. `by_seed[i, j]` is seed i's value in round `rounds[j]`."""

    rounds: Ints
    by_seed: Floats

    @property
    def counts(self) -> Ints:
        """The number of seeds that have a value in each round. A diagnostic may have gaps."""
        return np.asarray((~np.isnan(self.by_seed)).sum(axis=0))

    def per_round(self) -> "Curve":
        """Return the curve with each value divided by the number of its round."""
        return Curve(self.rounds, self.by_seed / self.rounds)

    def mean_and_half_width(self) -> tuple[Floats, Floats]:
        """Return the mean over seeds in each round, and the half-width of its 95% interval.

        The half-width is NaN in rounds where fewer than two seeds have a value.
        """
        with warnings.catch_warnings(action="ignore"):
            mean = np.nanmean(self.by_seed, axis=0)
            if len(self.by_seed) == 1:
                return mean, np.full_like(mean, np.nan)
            return mean, half_width(np.nanstd(self.by_seed, axis=0, ddof=1), self.counts)

    def band(self, kind: str = "ci") -> Band:
        """Summarise the seeds for plotting.

        `kind` is "ci" for the mean and its 95% interval, "quantiles" for the median between the 5%
        and 95% quantiles, or "seeds" for the mean and every seed. A single seed gives only a line.
        """
        rounds, by_seed = self
        mean, half = self.mean_and_half_width()
        if len(by_seed) == 1:
            return Band(rounds, mean)
        if kind == "seeds":
            return Band(rounds, mean, seeds=by_seed)
        if kind == "quantiles":
            with warnings.catch_warnings(action="ignore"):
                low, median, high = np.nanquantile(by_seed, QUANTILES, axis=0)
            return Band(rounds, median, np.array([low, high]))
        return Band(rounds, mean, np.array([mean - half, mean + half]))
