"""What a delay schedule provides: feedback on round t is due at the end of round t + d_t."""

from typing import Any

import numpy as np

from nsm_bench.arrays import Ints
from nsm_bench.game.global_random import globals_for
from nsm_bench.game.stream import generator, round_blocks
from nsm_bench.keys.part import Part

NEVER = 2**62  # the delay of feedback that is lost


class Schedule(Part):
    @property
    def growth(self) -> float:
        """γ, if the delays grow like t^γ."""
        return 0.0

    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        """d_t for each round, the same however the rounds are split up."""
        raise NotImplementedError


def whole_power(t: Any, gamma: float) -> Any:
    """⌊t^γ⌋, although 1000^(1/3) evaluates to a hair under 10."""
    return t**gamma * (1 + 1e-14) // 1


class Delays:
    """One seed's delays."""

    def __init__(self, schedule: Schedule, delay: int, horizon: int, seed: int) -> None:
        self._schedule, self._delay, self._horizon, self._seed = schedule, delay, horizon, seed
        self._rng = generator(seed, "delays")
        self._globals = globals_for(schedule, seed, "delays' globals")
        self.lost = 0  # rounds so far whose feedback never comes

    def next(self, rounds: Ints) -> Ints:
        with self._globals:
            delays = self._schedule.delays(rounds, self._delay, self._rng)
        self.lost += int(np.sum(delays == NEVER))
        return delays

    def statistics(self) -> tuple[float, int]:
        """The mean and the maximum of those that are not NEVER."""
        twin = Delays(self._schedule, self._delay, self._horizon, self._seed)
        total, largest = 0.0, 0
        for rounds in round_blocks(self._horizon, 2**16):
            delays = twin.next(rounds)
            delays = delays[delays != NEVER]
            total, largest = total + delays.sum(dtype=float), int(delays.max(initial=largest))
        return float(total) / max(1, self._horizon - twin.lost), largest
