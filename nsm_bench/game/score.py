"""From a block of play to rows of regret."""

from typing import NamedTuple

import numpy as np

from nsm_bench.arrays import Bools, Floats, Ints
from nsm_bench.game.loop import Block
from nsm_bench.game.stream import Stream
from nsm_bench.game.walk import chain, tabulate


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
        self, stream: Stream, best_set: tuple[int, ...], alpha: float, beta: float
    ) -> None:
        adversary = stream.adversary
        self._adversary, self._losses, self._seed = adversary, adversary.losses(), stream.seed
        self._best_chain = chain(best_set)
        self._best_indicator = np.isin(np.arange(adversary.size), best_set)
        self.alpha, self.beta = alpha, beta
        self._so_far = np.zeros(3)

    def score(self, rounds: Ints, data: Floats, block: Block, recorded: Ints) -> Rows:
        """Call with every block in turn; `recorded` picks the rows wanted from it."""
        costs, gains = tabulate(self._losses, data, self._best_chain)
        cost, gain = costs[:, -1], gains[:, -1]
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

        planted = self._adversary.planted(rounds[recorded])
        offset = block.x[recorded] - (self._best_indicator if planted is None else planted)
        return Rows(
            seed=np.full(len(recorded), self._seed),
            round=rounds[recorded],
            played=block.played[recorded],
            loss=block.loss[recorded],
            regret=sums[0, recorded],
            expected_regret=sums[1, recorded],
            alpha_beta_regret=sums[2, recorded],
            estimation_error=np.sqrt((offset * offset).sum(axis=1)),
        )
