"""A modular loss whose prices alternate in sign, which defeats follow-the-leader."""

import numpy as np

from nsm_bench.adversaries.graph_cut import Modular
from nsm_bench.game.loss_sequence import restart_stream
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import integer, key
from nsm_bench.support.keys.limits import MAX_ROUNDS


class Zigzag(Modular):
    """The modular loss whose prices are ±1 and change sign every `period` rounds.

    Each element's first sign is drawn for each seed, and the first period has half the price. A
    price therefore changes sign just after it has made its element look best or worst.
    Follow-the-leader is always wrong at period 1 without delay, and at a period of twice the delay.
    This extends the standard counterexample to follow-the-leader to delayed feedback.

    Parameters
    ----------
    n : int
        The size of the ground set.
    period : int
        The number of rounds between changes of sign.
    """

    period: int = key("rounds between changes of sign", integer(1, MAX_ROUNDS))

    def prices(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        phase = (rounds - 1) // self.period
        # After a first phase at half price, the running total oscillates evenly around 0.
        swing = np.where(phase == 0, 0.5, (-1.0) ** phase)
        return swing[:, None] * np.where(restart_stream(rng).random(self.n) < 0.5, -1.0, 1.0)
