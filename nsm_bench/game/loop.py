"""The game, one block of rounds at a time: propose, draw, score, post, deliver, update."""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import Channel, Function
from nsm_bench.game.feedback_queue import Mailbox
from nsm_bench.game.learner_state import Play, Player
from nsm_bench.game.losses import AnyLosses, evaluate
from nsm_bench.game.schedule import Trigger
from nsm_bench.game.sets.lovasz import expectation
from nsm_bench.game.sets.vectors import dot, quick_sum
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
class Watcher(NamedTuple):
    """Python code that is called with t at the end of some of a block's rounds."""

    looks_at: Bools  # by row of the block; empty if nobody watches
    look: int  # a Handle

    def end_of(self, row: int, t: int) -> None:
        if len(self.looks_at) and self.looks_at[row]:
            call_python(self.look, t)


NOBODY = Watcher(np.zeros(0, dtype=bool), 0)


@inlined
def sample(p: Floats, uniform: float) -> int:
    first = 0
    while first + STRIDE < len(p):  # among all subsets, pass whole strides of sets at once
        passed = quick_sum(p[first : first + STRIDE])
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
def play_block(
    player: Player,
    losses: AnyLosses,
    trigger: Trigger,
    mailbox: Mailbox,
    channel: Channel,
    block: Block,
    watcher: Watcher,
) -> None:
    x, walk, p, snapshot = player.point
    all_subsets = mailbox.walk_is_fixed()
    mailbox.sort_waiting()
    for row in range(len(block.uniforms)):
        t = block.first_round + row

        player.propose(t)

        choice = sample(p, block.uniforms[row])
        walk.mark(choice, block.played[row])

        data_row, values = mailbox.room_for(t)
        if not len(mailbox.table):
            evaluate(losses, data_row, walk, p[:0] if all_subsets else p, values)
        block.loss[row] = values[choice]
        block.expected_loss[row] = dot(p, values) if all_subsets else expectation(p, values)

        trigger.set_delay(row, walk.sizes[choice], block.delays)
        mailbox.post(Play(t, walk, choice, p[choice], snapshot), block.delays[row])

        block.arrived[row] = mailbox.deliver(t, losses, channel, player)

        player.update(t)
        copy(x, block.x[row])
        watcher.end_of(row, t)


# The same round in two halves, for a loop of the user's. A Ctrl-C is raised just as compiled code
# returns, and so hides that it has. Each half therefore notes its last step in `done`.


def draw_next(player: Player, t: int, uniform: float, played: Bools, done: Ints) -> int:
    """Round t − 1 ends only now."""
    if t > 1:
        player.update(t - 1)
    player.propose(t)
    choice = sample(player.point.p, uniform)
    player.point.walk.mark(choice, played)
    done[0] = 1
    return choice


def deliver(player: Player, play: Play, feedback: Function | float, done: Ints) -> None:
    player.observe(play, feedback)
    done[0] = 1
