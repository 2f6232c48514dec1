"""From a block of play to rows of regret."""

import functools
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.arrays import Bools, Floats, Ints
from nsm_bench.game.loop import Block
from nsm_bench.game.stream import KEPT_STREAMS, Stream
from nsm_bench.sets.best_set import Set


class Rows(NamedTuple):
    """The recorded rounds of a block. The fields are the columns of regret.csv."""

    seed: Ints
    round: Ints
    played: Bools  # a column per element
    loss: Floats
    regret: Floats
    expected_regret: Floats
    alpha_beta_regret: Floats
    estimation_error: Floats


class Scorekeeper:
    def __init__(
        self, stream: Stream, sets: tuple[Set, ...], every: int, alpha: float, beta: float
    ) -> None:
        """The comparator is each of `sets` in turn, for `every` rounds."""
        self._stream, self.alpha, self.beta = stream, alpha, beta
        # A user's loss is asked as the game goes on, which shows if it depends on the game.
        self._kept = not stream.adversary.users_own and stream.whole() is not None
        self._sets, self._every = sets, every
        self._so_far = np.zeros(3)
        self.comparators_loss = self.comparators_size = 0.0

    def score(self, rounds: Ints, data: Floats, block: Block, recorded: Ints) -> Rows:
        """Call with every block in turn; `recorded` picks the rows wanted from it."""
        if self._kept:
            whole = _kept_comparator(self._stream, self._sets, self._every)
            cost, gain, truth = (column[rounds[0] - 1 : rounds[-1]] for column in whole)
        else:
            cost, gain, truth = _comparator(self._stream, self._sets, self._every, rounds, data)
        self.comparators_loss += float((cost - gain).sum())
        self.comparators_size += float(np.abs(cost - gain).sum())
        terms = np.array(
            [
                block.loss - (cost - gain),
                block.expected_loss - (cost - gain),
                block.loss - (cost / self.alpha - self.beta * gain),
            ]
        )
        # Carrying into the first term keeps the sums independent of where blocks end.
        terms[:, 0] += self._so_far
        sums = terms.cumsum(axis=1)
        self._so_far = sums[:, -1]

        offset = block.x[recorded] - truth[recorded]
        return Rows(
            seed=np.full(len(recorded), self._stream.seed),
            round=rounds[recorded],
            played=block.played[recorded],
            loss=block.loss[recorded],
            regret=sums[0, recorded],
            expected_regret=sums[1, recorded],
            alpha_beta_regret=sums[2, recorded],
            estimation_error=np.sqrt((offset * offset).sum(axis=1)),
        )


def _comparator(
    stream: Stream, sets: tuple[Set, ...], every: int, rounds: Ints, data: Floats
) -> tuple[Floats, Floats, Bools]:
    """Its cost and its gain in each round, and the set that x should approach."""
    adversary, (cost, gain) = stream.adversary, np.empty((2, len(rounds)))
    members = np.zeros((len(rounds), adversary.size), dtype=bool)
    for i in range((rounds[0] - 1) // every, (rounds[-1] - 1) // every + 1):
        start = i * every + 1 - rounds[0]
        own = slice(max(0, start), start + every)
        cost[own], gain[own] = adversary.of_set(data[own], sets[i])
        members[own, list(sets[i])] = True
    planted = adversary.planted(rounds)
    return cost, gain, members if planted is None else planted


@functools.lru_cache(maxsize=KEPT_STREAMS)
def _kept_comparator(stream: Stream, sets: tuple[Set, ...], every: int) -> list[Any]:
    pieces = [_comparator(stream, sets, every, *block) for block in stream.blocks()]
    return [np.concatenate(column) for column in zip(*pieces, strict=True)]
