"""A regret bound for any full-information learner. docs/guarantee.md has the proof.

Beside the learner runs a fallback: projected gradient descent that needs neither L nor the delays.
The learner's point is played for as long as the plays keep up with the fallback's. Whenever they
have fallen too far behind, the fallback's point is played instead.
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import Action, Point, ensure_capacity, new_point
from nsm_bench.game.sets.lovasz import expectation, greedy_vector, projected_step
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import Record, copy, jit_state, record

TRUSTED = -1  # its place in the snapshot


@jit_state
class Fallback(NamedTuple):
    """Each arrival brings a step of √n / (G·√B) along the greedy vector of its own round.

    G is the largest norm so far. Every step adds 1 + 2·(rounds still in transit) to B.
    """

    x: Floats
    then: Point  # in the round whose function is in hand
    values: Floats
    g: Floats
    numbers: Record  # G, B, and the expected loss on the function in hand

    def assess(self, f: RoundLoss, x: Floats) -> None:
        copy(x, self.then.x)
        self.then.set_chain_distribution(0.0)
        f.evaluate(self.then.walk, self.values)
        greedy_vector(self.values, self.then.walk.elements, self.g)
        self.numbers.loss = expectation(self.then.p, self.values)

    def take_step(self, in_transit: int) -> None:
        own, squares = self.numbers, 0.0
        for coordinate in self.g:
            squares += coordinate * coordinate
        own.G = max(own.G, sqrt(squares))
        own.B += 1 + 2 * in_transit
        if own.G > 0:
            projected_step(self.x, sqrt(len(self.x) / own.B) / own.G, self.g)


def new_fallback(n: int) -> Fallback:
    centre, numbers = np.full(n, 0.5), record(G=0.0, B=0.0, loss=0.0)
    return Fallback(centre, new_point(centre), np.zeros(n + 1), np.zeros(n), numbers)


@jit_state
class HandOver(NamedTuple):
    # The snapshot holds the fallback's x, the learner's x, the learner's own snapshot, and TRUSTED.
    point: Point
    learner: Any
    fallback: Fallback
    then: Point  # the learner's, in the round whose function is in hand
    values: Floats
    # now and heard count rounds. deficit is the plays' loss minus the fallback's, and
    # largest_deficit the largest size of that difference in one round.
    numbers: Record

    def propose(self, t: int) -> None:
        own, n, snapshot = self.numbers, len(self.point.x), self.point.snapshot
        own.now = t
        self.learner.propose(t)
        trusted = own.deficit <= own.largest_deficit * sqrt(self.fallback.numbers.B)
        copy(self.learner.point.x if trusted else self.fallback.x, self.point.x)
        self.point.set_chain_distribution(0.0)

        copy(self.fallback.x, snapshot)
        copy(self.learner.point.x, snapshot[n:])
        copy(self.learner.point.snapshot, snapshot[2 * n :])
        snapshot[TRUSTED] = trusted

    def observe(self, play: Action, f: RoundLoss) -> None:
        own, n, then, snapshot = self.numbers, len(self.point.x), self.then, play.snapshot
        self.fallback.assess(f, snapshot[:n])
        copy(snapshot[n : 2 * n], then.x)
        then.set_chain_distribution(0.0)
        behind = 0.0
        if snapshot[TRUSTED]:
            behind = f.expected_loss_at(then, self.values) - self.fallback.numbers.loss

        # The learner hears of the play that it proposed. One over all subsets keeps its own walk.
        walk = then.walk if len(self.learner.point.p) == n + 1 else self.learner.point.walk
        proposed = Action(
            play.round, walk, play.choice, play.probability, snapshot[2 * n : TRUSTED]
        )
        self.learner.observe(proposed, f)

        own.heard += 1
        self.fallback.take_step(own.now - own.heard)
        own.deficit += behind
        own.largest_deficit = max(own.largest_deficit, abs(behind))

    def update(self, t: int) -> None:
        self.learner.update(t)

    def with_capacity(self, last_round: int, arrivals: int) -> "HandOver":
        return self._replace(learner=ensure_capacity(self.learner, last_round, arrivals))


def hand_over(learner: Any, fallback: Fallback) -> HandOver:
    centre, n = fallback.x, len(fallback.x)
    point = new_point(centre, snapshot_length=2 * n + len(learner.point.snapshot) + 1)
    numbers = record(now=0, heard=0, deficit=0.0, largest_deficit=0.0)
    return HandOver(point, learner, fallback, new_point(centre), np.zeros(n + 1), numbers)
