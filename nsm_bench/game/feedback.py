"""What a learner hears about a past round, and the channels that decide how much."""

from math import isnan
from typing import NamedTuple

import numpy as np

from nsm_bench.game.learner_state import Action, LearnerState, Point
from nsm_bench.game.losses import GenericLosses
from nsm_bench.game.sets.lovasz import expectation
from nsm_bench.game.sets.walk import Walk
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import jit_state
from nsm_bench.support.jit.calls import call_python


@jit_state
class RoundLoss(NamedTuple):
    """Full-information feedback: a past round's loss, to be evaluated on any sets."""

    losses: GenericLosses
    slot: int
    scored: Walk  # the sets on which the round was scored, if any
    scored_values: Floats

    def evaluate(self, walk: Walk, values: Floats) -> None:
        self.losses.numbers.evaluations += len(walk.sizes)
        known = walk.equals(self.scored)
        if known:
            for k in range(len(walk.sizes)):
                values[k] = self.scored_values[k]
                known &= not isnan(values[k])
        if not known:
            self.losses.write(self.slot, walk, values[:0], values)

    def loss_of_last_set(self, walk: Walk) -> float:
        """The loss of a chain's last set."""
        self.losses.numbers.evaluations += 1
        return self.losses.last(self.slot, walk)

    def expected_loss_at(self, point: Point, values: Floats) -> float:
        for probability in point.p:
            self.losses.numbers.evaluations += probability > 0
        self.losses.write(self.slot, point.walk, point.p, values)
        return expectation(point.p, values)


@jit_state
class QueryHook(NamedTuple):
    """Hands a round's function to a learner in Python that has declared that it asks."""

    taker: Ints  # a Handle, or 0 while there is none

    def make(self, f: RoundLoss, t: int) -> None:
        f.losses.numbers.offered = f.slot
        if self.taker[0]:
            call_python(self.taker[0], t)


NO_QUERY_HOOK = QueryHook(np.zeros(1, dtype=np.int64))


@jit_state
class FullInformation(NamedTuple):
    query_hook: QueryHook

    def reveal(self, f: RoundLoss, play: Action, learner_state: LearnerState) -> None:
        self.query_hook.make(f, play.round)
        learner_state.observe(play, f)


@jit_state
class Bandit(NamedTuple):
    query_hook: QueryHook

    def reveal(self, f: RoundLoss, play: Action, learner_state: LearnerState) -> None:
        self.query_hook.make(f, play.round)
        learner_state.observe(play, f.scored_values[play.choice])


FeedbackModel = FullInformation | Bandit
