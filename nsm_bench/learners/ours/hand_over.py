"""A wrapper that gives any full-information learner a regret bound.

A fallback runs beside the learner: projected gradient descent that needs neither L nor the delays.
The learner's point is played while the total loss keeps up with the fallback's. Whenever it has
fallen too far behind, the fallback's point is played instead.
docs/findings/challenger-bound.md states and proves the bound.
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import Action, Point, ensure_capacity, new_point
from nsm_bench.game.sets.lovasz import expectation, greedy_vector, projected_step
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import Record, copy_into, jit_state, record

TRUSTED = -1  # the snapshot's entry that says whether the wrapped learner's point was played


@jit_state
class Fallback(NamedTuple):
    """Gradient descent that steps by √n / (G·√B) along the greedy vector of each arrival."""

    x: Floats  # the current point
    then: Point  # the point of the round whose function is being observed
    values: Floats  # buffer for the losses of that point's chain
    g: Floats  # the greedy vector at that point
    # G: the largest norm of g so far. B: the sum over the steps of 1 + 2·(rounds in transit). loss:
    # the expected loss of `then`.
    numbers: Record

    def evaluate_at(self, f: RoundLoss, x: Floats) -> None:
        """Compute the greedy vector `g` and the expected loss of f at an earlier point x."""
        copy_into(x, self.then.x)
        self.then.set_chain_distribution(0.0)
        f.evaluate(self.then.walk, self.values)
        greedy_vector(self.values, self.then.walk.elements, self.g)
        self.numbers.loss = expectation(self.then.p, self.values)

    def step_fallback(self, in_transit: int) -> None:
        """Take a projected step on `g`, while `in_transit` other rounds await their feedback."""
        numbers, squares = self.numbers, 0.0
        for coordinate in self.g:
            squares += coordinate * coordinate
        numbers.G = max(numbers.G, sqrt(squares))
        numbers.B += 1 + 2 * in_transit
        if numbers.G > 0:
            projected_step(self.x, sqrt(len(self.x) / numbers.B) / numbers.G, self.g)


def new_fallback(n: int) -> Fallback:
    """Return a fallback that starts at the centre of the unit cube."""
    centre, numbers = np.full(n, 0.5), record(G=0.0, B=0.0, loss=0.0)
    return Fallback(centre, new_point(centre), np.zeros(n + 1), np.zeros(n), numbers)


@jit_state
class HandOver(NamedTuple):
    """A learner state that plays either the wrapped learner's point or the fallback's."""

    # Its snapshot holds the fallback's x, the learner's x, the learner's snapshot, and TRUSTED.
    point: Point
    learner: Any  # the wrapped learner state
    fallback: Fallback
    then: Point  # the learner's point in the round whose function is being observed
    values: Floats  # buffer for the losses of that point's chain
    # Now: the current round. heard: the number of functions received. deficit: the total expected
    # loss of the plays minus the fallback's. largest_deficit: the largest absolute value of that
    # difference in one round.
    numbers: Record

    def propose(self, t: int) -> None:
        """Play the learner's point if the deficit is small enough, and else the fallback's."""
        numbers, n, snapshot = self.numbers, len(self.point.x), self.point.snapshot
        numbers.now = t
        self.learner.propose(t)
        trusted = numbers.deficit <= numbers.largest_deficit * sqrt(self.fallback.numbers.B)
        copy_into(self.learner.point.x if trusted else self.fallback.x, self.point.x)
        self.point.set_chain_distribution(0.0)

        copy_into(self.fallback.x, snapshot)
        copy_into(self.learner.point.x, snapshot[n:])
        copy_into(self.learner.point.snapshot, snapshot[2 * n :])
        snapshot[TRUSTED] = trusted

    def observe(self, action: Action, f: RoundLoss) -> None:
        """Pass a past round's loss f to the learner and the fallback, and update the deficit.

        The deficit grows by the expected loss of the point played in that round minus that of the
        fallback's point. This gap may be negative, and is 0 if the fallback's point was played.
        """
        numbers, n, then, snapshot = self.numbers, len(self.point.x), self.then, action.snapshot
        self.fallback.evaluate_at(f, snapshot[:n])
        copy_into(snapshot[n : 2 * n], then.x)
        then.set_chain_distribution(0.0)
        gap = 0.0
        if snapshot[TRUSTED]:
            gap = f.expected_loss_at(then, self.values) - self.fallback.numbers.loss

        # The learner gets the chain that it proposed. A learner over all subsets has a fixed walk.
        walk = then.walk if len(self.learner.point.p) == n + 1 else self.learner.point.walk
        inner_snapshot = snapshot[2 * n : TRUSTED]
        proposed = Action(action.round, walk, action.choice, action.probability, inner_snapshot)
        self.learner.observe(proposed, f)

        numbers.heard += 1
        self.fallback.step_fallback(numbers.now - numbers.heard)
        numbers.deficit += gap
        numbers.largest_deficit = max(numbers.largest_deficit, abs(gap))

    def update(self, t: int) -> None:
        """End round t for the wrapped learner."""
        self.learner.update(t)

    def with_capacity(self, last_round: int, arrivals: int) -> "HandOver":
        """Return this state with the wrapped learner's arrays enlarged as needed."""
        return self._replace(learner=ensure_capacity(self.learner, last_round, arrivals))


def new_hand_over(learner: Any, fallback: Fallback) -> HandOver:
    """Wrap a full-information learner state, so that it has the fallback's regret bound."""
    centre, n = fallback.x, len(fallback.x)
    point = new_point(centre, snapshot_length=2 * n + len(learner.point.snapshot) + 1)
    numbers = record(now=0, heard=0, deficit=0.0, largest_deficit=0.0)
    return HandOver(point, learner, fallback, new_point(centre), np.zeros(n + 1), numbers)
