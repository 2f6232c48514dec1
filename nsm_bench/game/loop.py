"""The loop over the rounds of a block, which simulation.py calls.

In each round the learner proposes a distribution over sets. The loop samples a set, records its
loss, queues the feedback, delivers the feedback that is due, and lets the learner update.

The *walk* is the list of sets that the learner samples from, with the probabilities p. For the
paper's learners it is the chain A_0 ⊂ … ⊂ A_n. The *snapshot* holds any numbers that the learner
wants back with the round's feedback. For the paper's learners it is empty. The package's
__init__.py defines the other terms.

Next: the learner's `propose`, `observe` and `update` (for the paper's learners, see
learners/paper/agd.py). The finished `Block` then goes to regret.py.
"""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import FeedbackModel, RoundLoss
from nsm_bench.game.feedback_queue import FeedbackQueue
from nsm_bench.game.learner_state import Action, LearnerState
from nsm_bench.game.losses import GenericLosses, evaluate
from nsm_bench.game.schedule import DelayTrigger
from nsm_bench.game.sets.lovasz import expectation
from nsm_bench.game.sets.vectors import dot, fast_sum
from nsm_bench.support.arrays import Bools, Floats, Ints
from nsm_bench.support.jit import copy_into, inlined, jit_state, kernel
from nsm_bench.support.jit.calls import call_python

STRIDE = 64  # how many sets `sample` can skip at once
ROUNDING = 1e-9  # a margin for the rounding error in the sum of their probabilities


@jit_state
class Block(NamedTuple):
    """The loop's inputs and outputs for consecutive rounds. Each array has a row per round."""

    first_round: int
    uniforms: Floats  # the random numbers in [0, 1) with which the sets are sampled
    played: Bools  # the set played, with a column for each element
    loss: Floats
    expected_loss: Floats  # under the learner's distribution over sets
    delays: Ints  # filled in advance, unless they depend on the set played
    arrived: Ints  # how many rounds' feedback arrived
    x: Floats  # the learner's point after its update


@jit_state
class RoundCallback(NamedTuple):
    """A Python function that the loop calls with t at the end of selected rounds."""

    is_called: Bools  # for each round of the block; empty if there is no callback
    handle: int  # the Handle of the Python function

    def end_round(self, row: int, t: int) -> None:
        """Call the function if round t, which is in this `row` of the block, is selected."""
        if len(self.is_called) and self.is_called[row]:
            call_python(self.handle, t)


NO_CALLBACK = RoundCallback(np.zeros(0, dtype=bool), 0)


@inlined
def sample(p: Floats, uniform: float) -> int:
    """Return an index k with probability p[k], given a `uniform` random number in [0, 1)."""
    first = 0
    while first + STRIDE < len(p):  # a long p, as for all subsets, is searched in strides
        stride_total = fast_sum(p[first : first + STRIDE])
        if stride_total > uniform - ROUNDING:
            break
        first, uniform = first + STRIDE, uniform - stride_total
    choice = first
    for k in range(first, len(p)):
        if p[k] > 0:  # rounding must not leave us on a set of probability 0
            choice = k
            uniform -= p[k]
            if uniform < 0:
                break
    return choice


@kernel
def run_block(
    learner_state: LearnerState,
    losses: GenericLosses,
    trigger: DelayTrigger,
    queue: FeedbackQueue,
    feedback_model: FeedbackModel,
    block: Block,
    callback: RoundCallback,
) -> None:
    """Run every round of `block`, and fill in its arrays with what happened.

    The learner's state and the queue are updated in place. `trigger` sets any delay that depends on
    the set played, and `feedback_model` decides how much of a loss the learner observes.
    """
    x, walk, p, snapshot = learner_state.point
    all_subsets = queue.walk_is_fixed()
    queue.schedule_carried_over()
    for row in range(len(block.uniforms)):
        t = block.first_round + row

        learner_state.propose(t)

        choice = sample(p, block.uniforms[row])
        walk.mark(choice, block.played[row])

        data_row, values = queue.storage_for_round(t)
        # If every subset's loss was computed in advance, `values` is already a row of that table.
        if not len(queue.table):
            # Sets of probability 0 may be skipped. The empty array p[:0] asks for all the sets.
            needed = p[:0] if all_subsets else p
            evaluate(losses, data_row, walk, needed, values)
        block.loss[row] = values[choice]
        block.expected_loss[row] = dot(p, values) if all_subsets else expectation(p, values)

        # Most delays were drawn in advance. This sets only those that depend on the set played.
        trigger.set_delay(row, walk.sizes[choice], block.delays)
        queue.post(Action(t, walk, choice, p[choice], snapshot), block.delays[row])

        # For each round that is due, this calls the learner's `observe`, through feedback.py.
        block.arrived[row] = queue.deliver(t, losses, feedback_model, learner_state)

        learner_state.update(t)
        copy_into(x, block.x[row])
        callback.end_round(row, t)


# A run uses nothing below this line. These two functions are the same round in two halves, for
# `ask` and `tell` of the public `Learner` in the package `live`.
#
# Each sets done[0] = 1 as its last step. Python raises a pending Ctrl-C just as compiled code
# returns, and without this flag the caller could not tell whether the call had finished.


def draw_next(
    learner_state: LearnerState, t: int, uniform: float, played: Bools, done: Ints
) -> int:
    """Finish round t − 1, then sample the set for round t and return its index in the walk.

    `uniform` is the random number to sample with. The set's elements are marked in `played`.
    """
    if t > 1:
        learner_state.update(t - 1)
    learner_state.propose(t)
    choice = sample(learner_state.point.p, uniform)
    learner_state.point.walk.mark(choice, played)
    done[0] = 1
    return choice


def deliver(
    learner_state: LearnerState, action: Action, feedback: RoundLoss | float, done: Ints
) -> None:
    """Pass feedback to a live `Learner`. A run uses `FeedbackQueue.deliver` instead."""
    learner_state.observe(action, feedback)
    done[0] = 1
