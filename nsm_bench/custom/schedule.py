"""A user's delay schedule: a function from the round to its delay."""

import math

import numpy as np

from nsm_bench.arrays import Ints
from nsm_bench.custom.base import Custom
from nsm_bench.custom.values import as_number, plain
from nsm_bench.errors import InputError
from nsm_bench.game.schedule import NEVER, Schedule
from nsm_bench.keys.limits import MAX_DELAY


class CustomSchedule(Custom, Schedule):
    group = "schedule"
    positional = ("t",)
    supplied = ("delay", "rng")

    def __post_init__(self) -> None:
        if isinstance(self.target, type):
            raise InputError(f"{self.label} must be a function of the round t, not a class.")
        super().__post_init__()

    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        delay_of, delays = self.bound(delay=delay, rng=rng), []
        for t in rounds.tolist():
            value = delay_of(t)
            if (d := as_number(value)) is not None and 0 <= d <= MAX_DELAY and d.is_integer():
                delays.append(int(d))
            elif plain(value) in (math.inf, "never", None):
                delays.append(NEVER)
            else:
                raise InputError(
                    f"{self.label} returned {value!r} for round {t}, but a delay must be "
                    f'a whole number from 0 to {MAX_DELAY:,}, or "never".'
                )
        return np.array(delays, dtype=np.int64)

    def ignored(self) -> set[str]:
        return set() if self.asks_for("delay") else {"delay"}
