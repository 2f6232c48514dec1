"""The game, one block of rounds at a time."""

from typing import NamedTuple

import numpy as np

from nsm_bench.arrays import Bools, Floats, Ints
from nsm_bench.game.feedback import Bandit, FullInformation, Function
from nsm_bench.game.losses import AnyLosses, evaluate
from nsm_bench.game.player import Play, Player
from nsm_bench.jit import copy, inlined, kernel, state
from nsm_bench.jit.calls import call_python
from nsm_bench.sets.lovasz import expectation
from nsm_bench.sets.vectors import dot, quick_sum
from nsm_bench.sets.walk import Walk

STRIDE, ROUNDING = 64, 1e-9


@state
class Ledger(NamedTuple):
    """The plays whose feedback is still in transit. Each has a row, called its slot."""

    round: Ints
    data_row: Ints
    elements: Ints  # of the walk; no columns if the walk never changes
    snapshot: Floats
    choice: Ints
    probability: Floats
    values: Floats  # of the walk's sets; if it never changes, by data row and filled in advance

    def walk_is_fixed(self) -> bool:
        return self.elements.shape[1] == 0

    def row_of_values(self, slot: int, data_row: int) -> int:
        return data_row if self.walk_is_fixed() else slot

    def file(self, slot: int, data_row: int, play: Play) -> None:
        self.round[slot], self.data_row[slot] = play.round, data_row
        self.choice[slot], self.probability[slot] = play.choice, play.probability
        copy(play.walk.elements[: self.elements.shape[1]], self.elements[slot])
        copy(play.snapshot, self.snapshot[slot])


@state
class Block(NamedTuple):
    """Consecutive rounds: what the loop needs for each, and room for what happens."""

    first_round: int
    slots: Ints  # in the ledger
    data_rows: Ints  # in the losses' data
    uniforms: Floats
    arrival_rounds: Ints  # ascending
    arrival_slots: Ints
    played: Bools
    loss: Floats
    expected_loss: Floats
    x: Floats


@state
class Onlooker(NamedTuple):
    """Python code that is called with t at the end of some of a block's rounds."""

    looks_at: Bools  # by row of the block; empty if there is no onlooker
    look: int  # a Handle

    def end_of(self, row: int, t: int) -> None:
        if len(self.looks_at) and self.looks_at[row]:
            call_python(self.look, t)


NOBODY = Onlooker(np.zeros(0, dtype=bool), 0)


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
    channel: FullInformation | Bandit,
    losses: AnyLosses,
    ledger: Ledger,
    block: Block,
    onlooker: Onlooker,
) -> None:
    x, walk, p, snapshot = player.point
    delivered = 0
    for row in range(len(block.slots)):
        t, slot, data_row = block.first_round + row, block.slots[row], block.data_rows[row]
        values = ledger.values[ledger.row_of_values(slot, data_row)]

        player.propose(t)
        choice = sample(p, block.uniforms[row])
        walk.mark(choice, block.played[row])
        if not ledger.walk_is_fixed():
            evaluate(losses, data_row, walk, p, values)
        block.loss[row] = values[choice]
        expected = dot(p, values) if ledger.walk_is_fixed() else expectation(p, values)
        block.expected_loss[row] = expected
        ledger.file(slot, data_row, Play(t, walk, choice, p[choice], snapshot))

        while delivered < len(block.arrival_rounds) and block.arrival_rounds[delivered] == t:
            s = block.arrival_slots[delivered]
            past = walk if ledger.walk_is_fixed() else Walk(ledger.elements[s], walk.sizes)
            play = Play(
                ledger.round[s], past, ledger.choice[s], ledger.probability[s], ledger.snapshot[s]
            )
            scored = ledger.values[ledger.row_of_values(s, ledger.data_row[s])]
            channel.reveal(Function(losses, ledger.data_row[s], past, scored), play, player)
            delivered += 1

        player.update(t)
        copy(x, block.x[row])
        onlooker.end_of(row, t)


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
