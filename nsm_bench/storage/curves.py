"""One column of a run against the rounds, and what its seeds say together."""

import warnings
from typing import NamedTuple

import numpy as np

from nsm_bench.arrays import Floats, Ints
from nsm_bench.intervals import half_width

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

    def band(self, kind: str = "ci") -> Band:
        rounds, by_seed = self
        with warnings.catch_warnings(action="ignore"):  # about rounds with too few values
            mean = np.nanmean(by_seed, axis=0)
            if len(by_seed) == 1:
                return Band(rounds, mean)
            if kind == "seeds":
                return Band(rounds, mean, seeds=by_seed)
            if kind == "quantiles":
                low, median, high = np.nanquantile(by_seed, QUANTILES, axis=0)
                return Band(rounds, median, np.array([low, high]))
            half = half_width(np.nanstd(by_seed, axis=0, ddof=1), self.counts)
        return Band(rounds, mean, np.array([mean - half, mean + half]))
