"""Computes the rows of regret.csv from the blocks that loop.py has filled in.

Next: runner/seed_loop.py passes the rows to runner/run_writer.py, which writes them to disk.
"""

from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.comparator import Comparator
from nsm_bench.game.loop import Block
from nsm_bench.support.arrays import Bools, Floats, Ints


class RegretRows(NamedTuple):
    """The recorded rounds of a block. Every field but `state` is a column of regret.csv.

    With S* the comparator's set, the three regrets are sums over the rounds so far of:

    - `regret`: f_t(S_t) − f_t(S*).
    - `expected_regret`: the same, with f_t(S_t) averaged over the learner's distribution.
    - `alpha_beta_regret`: f_t(S_t) − (cost_t(S*)/α − β·gain_t(S*)).

    Here f_t = cost_t − gain_t. The paper writes the cost as f with a bar above it, and the gain as
    f with a bar below it.

    `estimation_error` is the Euclidean distance from x to the indicator vector of the planted
    support, or of S* if the adversary plants none.
    """

    seed: Ints
    round: Ints
    played: Bools  # the set played, with a column for each element
    loss: Floats
    regret: Floats
    expected_regret: Floats
    alpha_beta_regret: Floats
    estimation_error: Floats
    state: dict[str, np.ndarray] | None = None  # the columns of state.csv, if it is recorded


class RegretTracker:
    """Accumulates one seed's regret, block by block.

    Attributes
    ----------
    comparator_loss, comparator_magnitude : float
        The sum of the comparator's losses so far, and the sum of their absolute values.
    total_loss : float
        The sum of the learner's expected losses so far.
    blind_rounds : int
        The number of rounds that were played before any feedback had arrived.
    blind_loss, blind_regret : float
        The learner's expected loss and expected regret over those rounds.
    last_rows : RegretRows
        What `score` returned last. Once all blocks are scored, its last row is round T.
    """

    last_rows: RegretRows

    def __init__(self, seed: int, comparator: Comparator, alpha: float, beta: float) -> None:
        self._seed, self.comparator, self.alpha, self.beta = seed, comparator, alpha, beta
        self._regrets = np.zeros(3)  # the realised, expected and (α, β)-regret so far
        self.comparator_loss = self.comparator_magnitude = 0.0
        self.blind_rounds, self.blind_regret, self._is_blind = 0, 0.0, True
        self.total_loss = self.blind_loss = 0.0

    def score(self, rounds: Ints, data: Floats, block: Block, recorded: Ints) -> RegretRows:
        """Add a block to the totals, and return the rows whose indices are in `recorded`.

        Call this with every block in order. `data` defines the losses of the block's `rounds`.
        """
        cost, gain, target = self.comparator.evaluate(rounds, data)
        comparator_losses = cost - gain
        self.comparator_loss += float(comparator_losses.sum())
        self.comparator_magnitude += float(np.abs(comparator_losses).sum())
        scaled_losses = cost / self.alpha - self.beta * gain
        terms = np.array([block.loss, block.expected_loss, block.loss])
        terms -= [comparator_losses, comparator_losses, scaled_losses]
        # Adding the totals to the first term makes the rounding independent of where blocks end.
        terms[:, 0] += self._regrets
        sums = terms.cumsum(axis=1)
        self._regrets = sums[:, -1]
        if self._is_blind:
            self._is_blind = not block.arrived.any()
            last = len(rounds) - 1 if self._is_blind else int(block.arrived.nonzero()[0][0])
            self.blind_rounds, self.blind_regret = int(rounds[last]), float(sums[1, last])
            self.blind_loss += float(block.expected_loss[: last + 1].sum())
        self.total_loss += float(block.expected_loss.sum())

        rows: Any = recorded if len(recorded) < len(rounds) else slice(None)  # a slice saves a copy
        offset = block.x[rows] - target[rows]
        self.last_rows = RegretRows(
            seed=np.full(len(recorded), self._seed),
            round=rounds[rows],
            played=block.played[rows],
            loss=block.loss[rows],
            regret=sums[0, rows],
            expected_regret=sums[1, rows],
            alpha_beta_regret=sums[2, rows],
            estimation_error=np.sqrt((offset * offset).sum(axis=1)),
        )
        return self.last_rows
