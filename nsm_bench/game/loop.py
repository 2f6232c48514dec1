"""The game, one block of rounds at a time: propose, draw, score, post, deliver, update."""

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
from nsm_bench.support.jit import copy, inlined, jit_state, kernel
from nsm_bench.support.jit.calls import call_python

STRIDE, ROUNDING = 64, 1e-9


@jit_state
class Block(NamedTuple):
    """Consecutive rounds: what the loop needs for each, and room for what happens."""

    first_round: int
    uniforms: Floats
    played: Bools
    loss: Floats
    expected_loss: Floats
    delays: Ints  # filled in advance, unless the play triggers them
    arrived: Ints  # how many rounds' feedback
    x: Floats


@jit_state
class RoundCallback(NamedTuple):
    """Python code that is called with t at the end of some of a block's rounds."""

    looks_at: Bools  # by row of the block; empty if nobody watches
    look: int  # a Handle

    def end_of(self, row: int, t: int) -> None:
        if len(self.looks_at) and self.looks_at[row]:
            call_python(self.look, t)


NO_CALLBACK = RoundCallback(np.zeros(0, dtype=bool), 0)


@inlined
def sample(p: Floats, uniform: float) -> int:
    first = 0
    while first + STRIDE < len(p):  # among all subsets, pass whole strides of sets at once
        passed = fast_sum(p[first : first + STRIDE])
        if passed > uniform - ROUNDING:
            break
        first, uniform = first + STRIDE, uniform - passed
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
    watcher: RoundCallback,
) -> None:
    x, walk, p, snapshot = learner_state.point
    all_subsets = queue.walk_is_fixed()
    queue.sort_waiting()
    for row in range(len(block.uniforms)):
        t = block.first_round + row

        learner_state.propose(t)

        choice = sample(p, block.uniforms[row])
        walk.mark(choice, block.played[row])

        data_row, values = queue.room_for(t)
        if not len(queue.table):
            evaluate(losses, data_row, walk, p[:0] if all_subsets else p, values)
        block.loss[row] = values[choice]
        block.expected_loss[row] = dot(p, values) if all_subsets else expectation(p, values)

        trigger.set_delay(row, walk.sizes[choice], block.delays)
        queue.post(Action(t, walk, choice, p[choice], snapshot), block.delays[row])

        block.arrived[row] = queue.deliver(t, losses, feedback_model, learner_state)

        learner_state.update(t)
        copy(x, block.x[row])
        watcher.end_of(row, t)


# The same round in two halves, for a loop of the user's. A Ctrl-C is raised just as compiled code
# returns, and so hides that it has. Each half therefore notes its last step in `done`.


def draw_next(
    learner_state: LearnerState, t: int, uniform: float, played: Bools, done: Ints
) -> int:
    """Round t − 1 ends only now."""
    if t > 1:
        learner_state.update(t - 1)
    learner_state.propose(t)
    choice = sample(learner_state.point.p, uniform)
    learner_state.point.walk.mark(choice, played)
    done[0] = 1
    return choice


def deliver(
    learner_state: LearnerState, play: Action, feedback: RoundLoss | float, done: Ints
) -> None:
    learner_state.observe(play, feedback)
    done[0] = 1
