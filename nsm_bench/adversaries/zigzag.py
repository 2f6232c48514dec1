"""Prices that turn just as they have become the best so far.

Whoever follows the leader is always wrong: at period 1 without delay, and at a period of twice
the delay.
"""

import numpy as np

from nsm_bench.adversaries.modular import Modular
from nsm_bench.game.loss_sequence import restart_stream
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import integer, key
from nsm_bench.support.keys.limits import MAX_ROUNDS


class Zigzag(Modular):
    period: int = key("rounds between changes of sign", integer(1, MAX_ROUNDS))

    def prices(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        stretch = (rounds - 1) // self.period
        # After a first stretch at half price, the running total swings evenly around 0.
        swing = np.where(stretch == 0, 0.5, (-1.0) ** stretch)
        return swing[:, None] * np.where(restart_stream(rng).random(self.n) < 0.5, -1.0, 1.0)
