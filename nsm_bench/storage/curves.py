"""One column of a run against the rounds, and what its seeds say together."""

import warnings
from typing import NamedTuple

import numpy as np

from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.intervals import half_width

BANDS = ("ci", "quantiles", "seeds")
QUANTILES = (0.05, 0.5, 0.95)


class Band(NamedTuple):
    rounds: Ints
    centre: Floats
    edges: Floats | None = None  # the lower and the upper
    seeds: Floats | None = None  # a row for each


class Curve(NamedTuple):
    rounds: Ints
    by_seed: Floats

    @property
    def counts(self) -> Ints:
        """How many seeds have a value in each round. A diagnostic may have gaps."""
        return np.asarray((~np.isnan(self.by_seed)).sum(axis=0))

    def per_round(self) -> "Curve":
        return Curve(self.rounds, self.by_seed / self.rounds)

    def mean_and_half_width(self) -> tuple[Floats, Floats]:
        """Of the 95% interval, which is NaN where there are too few values."""
        with warnings.catch_warnings(action="ignore"):
            mean = np.nanmean(self.by_seed, axis=0)
            if len(self.by_seed) == 1:
                return mean, np.full_like(mean, np.nan)
            return mean, half_width(np.nanstd(self.by_seed, axis=0, ddof=1), self.counts)

    def band(self, kind: str = "ci") -> Band:
        (rounds, by_seed), (mean, half) = self, self.mean_and_half_width()
        if len(by_seed) == 1:
            return Band(rounds, mean)
        if kind == "seeds":
            return Band(rounds, mean, seeds=by_seed)
        if kind == "quantiles":
            with warnings.catch_warnings(action="ignore"):
                low, median, high = np.nanquantile(by_seed, QUANTILES, axis=0)
            return Band(rounds, median, np.array([low, high]))
        return Band(rounds, mean, np.array([mean - half, mean + half]))
