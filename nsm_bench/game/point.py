"""A learner's point in the unit cube, and the sets that it draws from."""

from typing import NamedTuple

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.game.compiled import inlined, state
from nsm_bench.game.lovasz import chain_probabilities, projected_step, sort_decreasing
from nsm_bench.game.walk import Walk, chain


@state
class Point(NamedTuple):
    x: Floats
    walk: Walk
    p: Floats  # the probability of each set of the walk

    def draw_from_chain(self, mu: float) -> None:
        """The paper's sampling: A_i with probability (1 − μ)·λ_i + μ/(n + 1)."""
        sort_decreasing(self.x, self.walk.elements)
        chain_probabilities(self.x, self.walk.elements, mu, self.p)

    def play_positive(self, scores: Floats) -> None:
        """Play the elements whose score is above 0, for certain."""
        sort_decreasing(scores, self.walk.elements)
        size = 0
        for score in scores:
            size += int(score > 0)
        self.p[:] = 0.0
        self.p[size] = 1.0

    def descend(self, eta: float, g: Floats) -> None:
        projected_step(self.x, eta, g)


@inlined
def expectation(p: Floats, values: Floats) -> float:
    expected = 0.0
    for k in range(len(p)):
        if p[k] > 0:  # the other sets may not have been evaluated
            expected += p[k] * values[k]
    return expected


def point_at(x: Floats) -> Point:
    return Point(x.copy(), chain(range(len(x))), np.zeros(len(x) + 1))
