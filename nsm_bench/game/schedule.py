"""What a delay schedule provides: feedback on round t is due at the end of round t + d_t."""

from dataclasses import dataclass

import numpy as np

from nsm_bench.arrays import Ints
from nsm_bench.game.stream import round_blocks
from nsm_bench.keys.part import Part


@dataclass(frozen=True)
class Schedule(Part):
    @property
    def growth(self) -> float:
        """γ, if the delays grow like t^γ."""
        return 0.0

    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        """d_t for each round, the same however the rounds are split up."""
        raise NotImplementedError


def delay_statistics(
    schedule: Schedule, delay: int, horizon: int, rng: np.random.Generator
) -> tuple[float, int]:
    """The mean and the maximum of the delays that this generator will give."""
    total, largest = 0.0, 0
    for rounds in round_blocks(horizon, 2**16):
        delays = schedule.delays(rounds, delay, rng)
        total, largest = total + delays.sum(dtype=float), max(largest, int(delays.max()))
    return float(total) / horizon, largest
