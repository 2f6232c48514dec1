"""DORM+ of Flaspohler et al. (ICML 2021, arXiv 2106.06885), over all 2^n subsets, without hints.

When the losses g of round s arrive, p ← max(0, p + ⟨g, w_s⟩ − g), where w_s is the distribution
played in round s. It plays p/Σp. There is no step size, and rescaling the losses changes nothing.
"""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import Action, Point
from nsm_bench.game.sets.lovasz import expectation
from nsm_bench.game.sets.vectors import fast_sum
from nsm_bench.learners.baselines.subset_weights import (
    OverAllSubsets,
    Weights,
    uniform_start,
)
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import jit_state


@jit_state
class RegretMatching(NamedTuple):
    point: Point
    weights: Weights
    g: Floats

    def propose(self, t: int) -> None:
        pass  # `update` has left the distribution ready

    def observe(self, play: Action, f: RoundLoss) -> None:
        g, p = self.g, self.weights.of
        f.evaluate(play.walk, g)
        incurred = expectation(play.snapshot, g)
        for k in range(len(g)):
            p[k] = max(0.0, p[k] + incurred - g[k])

    def update(self, t: int) -> None:
        self.weights.spread_over(self.point, fast_sum(self.weights.of))
        self.weights.fold_into_x(self.point, t)


class DORMPlus(OverAllSubsets):
    unused = ("init", "lipschitz", "step_scale")

    def start(self, problem: Problem) -> RegretMatching:
        point, weights = uniform_start(problem, 0.0)
        return RegretMatching(point._replace(snapshot=point.p), weights, np.zeros(2**problem.n))
