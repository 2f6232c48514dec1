"""What a learner observes about a past round, under full information or bandit feedback."""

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
    """Full-information feedback: a past round's loss function, which can be evaluated on any set.

    Each method adds the number of sets that it reveals to the learner's count of evaluations.
    """

    losses: GenericLosses
    data_row: int  # the row of the adversary's data that defines this round's loss
    known_walk: Walk  # the sets that the learner sampled from in that round; it may be empty
    known_values: Floats  # their losses, with NaN for any that was not evaluated

    def evaluate(self, walk: Walk, values: Floats) -> None:
        """Write the loss of each set of `walk` into `values`, reusing known values if possible."""
        self.losses.numbers.evaluations += len(walk.sizes)
        known = walk.equals(self.known_walk)
        if known:
            for k in range(len(walk.sizes)):
                values[k] = self.known_values[k]
                known &= not isnan(values[k])
        if not known:
            self.losses.write(self.data_row, walk, values[:0], values)

    def loss_of_last_set(self, walk: Walk) -> float:
        """Return the loss of the last set of a chain."""
        self.losses.numbers.evaluations += 1
        return self.losses.last(self.data_row, walk)

    def expected_loss_at(self, point: Point, values: Floats) -> float:
        """Return the expected loss of a set sampled from `point`; `values` is working space."""
        for probability in point.p:
            self.losses.numbers.evaluations += probability > 0
        self.losses.write(self.data_row, point.walk, point.p, values)
        return expectation(point.p, values)


@jit_state
class QueryHook(NamedTuple):
    """Makes a round's loss available to a custom learner that queries it through `play.ask`."""

    callback_handle: Ints  # one entry: the Handle of a Python function, or 0 while there is none

    def offer_round(self, f: RoundLoss, t: int) -> None:
        """Let a custom learner's `play.ask` evaluate round t's loss f. No other learner uses it."""
        f.losses.numbers.offered = f.data_row
        if self.callback_handle[0]:
            call_python(self.callback_handle[0], t)


NO_QUERY_HOOK = QueryHook(np.zeros(1, dtype=np.int64))


@jit_state
class FullInformation(NamedTuple):
    """The feedback model in which the learner observes the whole loss function."""

    query_hook: QueryHook

    def reveal(self, f: RoundLoss, action: Action, learner_state: LearnerState) -> None:
        """Give the learner the loss function f of the round in which it took `action`."""
        self.query_hook.offer_round(f, action.round)
        learner_state.observe(action, f)


@jit_state
class Bandit(NamedTuple):
    """The feedback model in which the learner observes only the loss of the set that it played."""

    query_hook: QueryHook

    def reveal(self, f: RoundLoss, action: Action, learner_state: LearnerState) -> None:
        """Give the learner the value of f on the set that it played in `action`."""
        self.query_hook.offer_round(f, action.round)
        learner_state.observe(action, f.known_values[action.choice])


FeedbackModel = FullInformation | Bandit
