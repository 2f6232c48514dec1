"""DORM+ of Flaspohler et al. (ICML 2021, arXiv 2106.06885), over all 2^n subsets, without hints.

When the losses g of round s arrive, p ← max(0, p + ⟨g, w_s⟩ − g), where w_s is the distribution
played in round s. It plays p/Σp. There is no step size, and rescaling the losses changes nothing.
"""

from typing import NamedTuple

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.game.algorithm import Problem
from nsm_bench.game.feedback import Function, Play
from nsm_bench.game.player import Point, expectation
from nsm_bench.jit import state
from nsm_bench.learners.rivals.subset_weights import (
    OverAllSubsets,
    Weights,
    quick_sum,
    uniform_start,
)


@state
class RegretMatching(NamedTuple):
    point: Point
    weights: Weights
    g: Floats

    def propose(self, t: int) -> None:
        pass  # `update` has left the distribution ready

    def observe(self, play: Play, f: Function) -> None:
        g, p = self.g, self.weights.of
        f.evaluate(play.walk, g)
        incurred = expectation(play.notes, g)
        for k in range(len(g)):
            p[k] = max(0.0, p[k] + incurred - g[k])

    def update(self, t: int) -> None:
        self.weights.spread_over(self.point, quick_sum(self.weights.of))


class DORMPlus(OverAllSubsets):
    def start(self, problem: Problem) -> RegretMatching:
        return RegretMatching(*uniform_start(problem.n), np.zeros(2**problem.n))

    def notes(self, player: RegretMatching) -> Floats:
        return player.point.p

    def ignored(self) -> set[str]:
        return {"init", "lipschitz", "step_scale"}
