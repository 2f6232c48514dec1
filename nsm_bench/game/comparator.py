"""What a learner's losses are set against, round by round."""

import functools
from typing import NamedTuple

import numpy as np

from nsm_bench.game.hindsight import HindsightSolution
from nsm_bench.game.loss_sequence import LossSequence
from nsm_bench.support.arrays import Bools, Floats, Ints


class Compared(NamedTuple):
    """Each has a row for each round."""

    cost: Floats
    gain: Floats
    truth: Bools  # the set that x should approach


class Comparator:
    """Plays each set of the hindsight in turn, for `every` rounds."""

    def __init__(self, sequence: LossSequence, solution: HindsightSolution, every: int) -> None:
        self.solution, self._sequence, self._every = solution, sequence, every

    def during(self, rounds: Ints, data: Floats) -> Compared:
        # A user's loss is asked as the game goes on, which shows if it depends on the game.
        if self._sequence.adversary.is_custom or self._sequence.whole is None:
            return self._evaluated(rounds, data)
        own = slice(rounds[0] - 1, rounds[-1])
        cost, gain, truth = self._throughout
        return Compared(cost[own], gain[own], truth[own])

    @functools.cached_property
    def _throughout(self) -> Compared:
        pieces = [self._evaluated(*block) for block in self._sequence.blocks()]
        return Compared(*map(np.concatenate, zip(*pieces, strict=True)))

    def _evaluated(self, rounds: Ints, data: Floats) -> Compared:
        adversary, sets, every = self._sequence.adversary, self.solution.sets, self._every
        cost, gain = np.empty((2, len(rounds)))
        members = np.zeros((len(rounds), adversary.size), dtype=bool)
        for i in range((rounds[0] - 1) // every, (rounds[-1] - 1) // every + 1):
            start = i * every + 1 - rounds[0]
            own = slice(max(0, start), start + every)
            cost[own], gain[own] = adversary.evaluate_set(data[own], sets[i])
            members[own, list(sets[i])] = True
        planted = adversary.planted(rounds)
        return Compared(cost, gain, members if planted is None else planted)
