"""What a delay schedule provides: feedback on round t is due at the end of round t + d_t."""

from dataclasses import dataclass

import numpy as np

from nsm_bench.arrays import Ints
from nsm_bench.game.stream import generator, round_blocks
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


class Delays:
    """One seed's delays."""

    def __init__(self, schedule: Schedule, delay: int, horizon: int, seed: int) -> None:
        self._schedule, self._delay, self._horizon, self._seed = schedule, delay, horizon, seed
        self._rng = generator(seed, "delays")

    def next(self, rounds: Ints) -> Ints:
        return self._schedule.delays(rounds, self._delay, self._rng)

    def statistics(self) -> tuple[float, int]:
        """Their mean and their maximum."""
        total, largest, rng = 0.0, 0, generator(self._seed, "delays")
        for rounds in round_blocks(self._horizon, 2**16):
            delays = self._schedule.delays(rounds, self._delay, rng)
            total, largest = total + delays.sum(dtype=float), max(largest, int(delays.max()))
        return float(total) / self._horizon, largest
