"""What a learner hears about a past round, and the two channels that decide how much."""

from math import isnan
from typing import NamedTuple

from nsm_bench.arrays import Floats
from nsm_bench.game.losses import Losses, evaluate, evaluate_last
from nsm_bench.jit import state
from nsm_bench.sets.walk import Walk


@state
class Play(NamedTuple):
    """The learner's own move in a past round."""

    round: int
    walk: Walk  # the sets it drew from
    choice: int  # the one it drew
    probability: float  # the chance of that draw
    notes: Floats  # whatever else the learner wanted to remember


@state
class Function(NamedTuple):
    """Full-information feedback: a past round's loss, to be evaluated on any sets."""

    losses: Losses
    slot: int
    scored: Walk  # the sets on which the round was scored, if any
    scored_values: Floats

    def evaluate(self, walk: Walk, values: Floats) -> None:
        known = walk.equals(self.scored)
        if known:
            for k in range(len(walk.sizes)):
                values[k] = self.scored_values[k]
                known &= not isnan(values[k])
        if not known:
            evaluate(self.losses, self.slot, walk, values[:0], values)

    def of_last(self, walk: Walk) -> float:
        return evaluate_last(self.losses, self.slot, walk)


@state
class FullInformation(NamedTuple):
    filler: int = 0  # numba cannot call a method on an empty tuple

    def reveal(self, f: Function, play: Play) -> Function:
        return f


@state
class Bandit(NamedTuple):
    filler: int = 0

    def reveal(self, f: Function, play: Play) -> float:
        return f.scored_values[play.choice]
