"""A user's delay schedule: a function from the round to its delay."""

from dataclasses import dataclass

import numpy as np

from nsm_bench.arrays import Ints
from nsm_bench.custom.base import Custom, is_finite_number
from nsm_bench.errors import InputError
from nsm_bench.game.schedule import Schedule
from nsm_bench.keys.limits import MAX_DELAY


@dataclass(frozen=True)
class CustomSchedule(Custom, Schedule):
    group = "schedule"
    positional = ("t",)
    supplied = ("delay", "rng")

    def __post_init__(self) -> None:
        if isinstance(self.target, type):
            raise InputError(f"{self.label} must be a function of the round t, not a class.")
        super().__post_init__()

    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        arguments = self.arguments(delay=delay, rng=rng)
        delays = []
        for t in rounds.tolist():
            d = self.target(t, **arguments)
            if not (is_finite_number(d) and 0 <= d <= MAX_DELAY and d == int(d)):
                raise InputError(
                    f"{self.label} returned {d!r} for round {t}, "
                    f"but a delay must be a whole number from 0 to {MAX_DELAY:,}."
                )
            delays.append(int(d))
        return np.array(delays, dtype=np.int64)

    def ignored(self) -> set[str]:
        return set() if self.asks_for("delay") else {"delay"}
