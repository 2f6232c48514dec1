"""What the learners over all 2^n subsets share: from weights to a distribution, and to x."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.errors import InputError
from nsm_bench.game.algorithm import Algorithm
from nsm_bench.game.compiled import state
from nsm_bench.game.point import Point
from nsm_bench.game.walk import all_subsets
from nsm_bench.keys.limits import MAX_EXPERTS_N


@state
class Weights(NamedTuple):
    of: Floats  # each subset
    before: Floats  # the sum over the subsets that come earlier in the walk

    def spread_over(self, point: Point) -> None:
        """p ∝ the weights, or uniform while they are all 0. x is each element's chance."""
        total, n = 0.0, len(point.x)
        for k in range(len(self.of)):
            total += self.of[k]
            self.before[k + 1] = total
        if total == 0:
            point.x[:], point.p[:] = 0.5, 1 / len(self.of)
            return
        for k in range(len(self.of)):
            point.p[k] = self.of[k] / total
        point.x[:] = 0.0
        for k in range(1, len(self.of)):
            # The sets that extend set k follow it, and all hold the element that it added.
            j = point.walk.elements[k]
            point.x[j] += self.before[k + (1 << (n - 1 - j))] - self.before[k]
        for j in range(n):
            point.x[j] = min(1.0, point.x[j] / total)


def uniform_start(n: int) -> tuple[Point, Weights]:
    point = Point(np.full(n, 0.5), all_subsets(n), np.full(2**n, 0.5**n))
    return point, Weights(np.zeros(2**n), np.zeros(2**n + 1))


@dataclass(frozen=True)
class OverAllSubsets(Algorithm):
    family = "rival"
    every_subset = True

    def sets_per_play(self, n: int) -> int:
        if n > MAX_EXPERTS_N:
            raise InputError(
                f"{type(self).__name__} weighs all 2^n subsets, so n must be at most "
                f"{MAX_EXPERTS_N}, not {n}; choose another algo."
            )
        return 2**n

    def ignored(self) -> set[str]:
        return {"init"}
