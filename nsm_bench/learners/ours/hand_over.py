"""Projected gradient descent with a regret bound, although it is given neither L nor the delays.

Each arrival brings a step of √n / (G·√B) along the greedy vector at the point of its own round. G
is the largest norm so far, and every step adds 1 + 2·(rounds still in transit) to B.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.game.feedback import Function
from nsm_bench.game.player import Point, expectation, point_at
from nsm_bench.jit import state
from nsm_bench.sets.lovasz import greedy_vector, projected_step


@state
class Fallback(NamedTuple):
    x: Floats
    then: Point  # in the round whose function is in hand
    values: Floats
    g: Floats
    G: Floats  # one number, like B
    B: Floats

    def assess(self, f: Function, x: Floats) -> float:
        """The expected loss that playing from x had."""
        for j in range(len(x)):
            self.then.x[j] = x[j]
        self.then.draw_from_chain(0.0)
        f.evaluate(self.then.walk, self.values)
        return expectation(self.then.p, self.values)

    def take_step(self, in_transit: float) -> None:
        """Along the gradient of the function last assessed."""
        greedy_vector(self.values, self.then.walk.elements, self.g)
        squares = 0.0
        for coordinate in self.g:
            squares += coordinate * coordinate
        self.G[0] = max(self.G[0], sqrt(squares))
        self.B[0] += 1 + 2 * in_transit
        if self.G[0] > 0:
            projected_step(self.x, sqrt(len(self.x) / self.B[0]) / self.G[0], self.g)


def new_fallback(n: int) -> Fallback:
    centre = np.full(n, 0.5)
    return Fallback(
        centre, point_at(centre), np.zeros(n + 1), np.zeros(n), np.zeros(1), np.zeros(1)
    )
