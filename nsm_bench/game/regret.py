"""From a block of play to rows of regret."""

from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.comparator import Comparator
from nsm_bench.game.loop import Block
from nsm_bench.support.arrays import Bools, Floats, Ints


class RegretRows(NamedTuple):
    """The recorded rounds of a block. The fields are the columns of regret.csv, and `state`."""

    seed: Ints
    round: Ints
    played: Bools  # a column per element
    loss: Floats
    regret: Floats
    expected_regret: Floats
    alpha_beta_regret: Floats
    estimation_error: Floats
    state: dict[str, np.ndarray] | None = None  # the columns of state.csv, if it is recorded


class RegretTracker:
    def __init__(self, seed: int, comparator: Comparator, alpha: float, beta: float) -> None:
        self._seed, self._comparator, self.alpha, self.beta = seed, comparator, alpha, beta
        self._so_far = np.zeros(3)
        self.comparator_loss = self.comparator_magnitude = 0.0
        # The rounds played before any feedback had arrived, and their expected regret.
        self.blind_rounds, self.blind_regret, self._is_blind = 0, 0.0, True
        self.total_loss = self.blind_loss = 0.0  # expected, like blind_regret

    def score(self, rounds: Ints, data: Floats, block: Block, recorded: Ints) -> RegretRows:
        """Call with every block in turn; `recorded` picks the rows wanted from it."""
        cost, gain, truth = self._comparator.during(rounds, data)
        compared = cost - gain
        self.comparator_loss += float(compared.sum())
        self.comparator_magnitude += float(np.abs(compared).sum())
        terms = np.array(
            [
                block.loss - compared,
                block.expected_loss - compared,
                block.loss - (cost / self.alpha - self.beta * gain),
            ]
        )
        # Carrying into the first term keeps the sums independent of where blocks end.
        terms[:, 0] += self._so_far
        sums = terms.cumsum(axis=1)
        self._so_far = sums[:, -1]
        if self._is_blind:
            self._is_blind = not block.arrived.any()
            last = len(rounds) - 1 if self._is_blind else int(block.arrived.nonzero()[0][0])
            self.blind_rounds, self.blind_regret = int(rounds[last]), float(sums[1, last])
            self.blind_loss += float(block.expected_loss[: last + 1].sum())
        self.total_loss += float(block.expected_loss.sum())

        own: Any = recorded if len(recorded) < len(rounds) else slice(None)  # which copies nothing
        offset = block.x[own] - truth[own]
        return RegretRows(
            seed=np.full(len(recorded), self._seed),
            round=rounds[own],
            played=block.played[own],
            loss=block.loss[own],
            regret=sums[0, own],
            expected_regret=sums[1, own],
            alpha_beta_regret=sums[2, own],
            estimation_error=np.sqrt((offset * offset).sum(axis=1)),
        )
