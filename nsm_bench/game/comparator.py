"""The comparator: the sets, chosen in hindsight, against which regret is measured."""

import functools
from typing import NamedTuple

import numpy as np

from nsm_bench.game.hindsight import HindsightSolution
from nsm_bench.game.loss_sequence import LossSequence
from nsm_bench.support.arrays import Bools, Floats, Ints


class ComparatorRows(NamedTuple):
    """The comparator's values in a block, with a row for each round."""

    cost: Floats
    gain: Floats
    target: Bools  # what x should approach: the planted support, or else the comparator's set


class Comparator:
    """Plays each set of a `HindsightSolution` in turn, for `every` rounds each."""

    def __init__(self, sequence: LossSequence, solution: HindsightSolution, every: int) -> None:
        self.solution, self._sequence, self._every = solution, sequence, every

    def evaluate(self, rounds: Ints, data: Floats) -> ComparatorRows:
        """Return the comparator's values in a block of rounds, whose losses `data` defines."""
        # A custom loss is evaluated again during the run, to reveal if its values have changed.
        if self._sequence.adversary.is_custom or self._sequence.cached_data is None:
            return self._evaluate(rounds, data)
        rows = slice(rounds[0] - 1, rounds[-1])
        cost, gain, target = self._all_rounds
        return ComparatorRows(cost[rows], gain[rows], target[rows])

    @functools.cached_property
    def _all_rounds(self) -> ComparatorRows:
        """The values in every round, computed once for all the runs that share these losses."""
        pieces = [self._evaluate(*block) for block in self._sequence.blocks()]
        return ComparatorRows(*map(np.concatenate, zip(*pieces, strict=True)))

    def _evaluate(self, rounds: Ints, data: Floats) -> ComparatorRows:
        """Compute the values in a block of rounds, without using the cache."""
        adversary, sets, every = self._sequence.adversary, self.solution.sets, self._every
        cost, gain = np.empty((2, len(rounds)))
        members = np.zeros((len(rounds), adversary.size), dtype=bool)
        for i in range((rounds[0] - 1) // every, (rounds[-1] - 1) // every + 1):
            start = i * every + 1 - rounds[0]  # negative if segment i began in an earlier block
            rows = slice(max(0, start), start + every)
            cost[rows], gain[rows] = adversary.evaluate_set(data[rows], sets[i])
            members[rows, list(sets[i])] = True
        planted = adversary.planted_support(rounds)
        return ComparatorRows(cost, gain, members if planted is None else planted)
