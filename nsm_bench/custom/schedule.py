"""A user's delay schedule: `f(t)` or `f(t, play)` returns the round's delay."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from nsm_bench.custom.base import CustomComponent
from nsm_bench.custom.values import as_number, to_python_value
from nsm_bench.errors import InputError
from nsm_bench.game.schedule import NEVER, Schedule
from nsm_bench.game.views import Play
from nsm_bench.support.arrays import Ints
from nsm_bench.support.keys.limits import MAX_DELAY
from nsm_bench.support.user_imports import importing_from


class CustomSchedule(CustomComponent, Schedule):
    group = "schedule"
    positional = ("t",)
    supplied = ("delay", "rng")
    opening = "play"

    def __post_init__(self) -> None:
        if isinstance(self.target, type):
            raise InputError(f"{self.label} must be a function of the round t, not a class.")
        super().__post_init__()

    @functools.cached_property
    def is_triggered(self) -> bool:
        return self.is_open(self.target)

    def after_play(self, n: int, delay: int, rng: np.random.Generator) -> Callable[[Play], int]:
        delay_of = self.bound(delay=delay, rng=rng)
        return lambda play: self._checked(delay_of(play.round, play=play), play.round)

    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        delay_of = self.bound(delay=delay, rng=rng)
        with importing_from(self.source.source_texts):  # it is also asked before the game
            return np.array([self._checked(delay_of(t), t) for t in rounds.tolist()], np.int64)

    def _checked(self, value: Any, t: int) -> int:
        if (d := as_number(value)) is not None and 0 <= d <= MAX_DELAY and d.is_integer():
            return int(d)
        if to_python_value(value) in (math.inf, "never", None):
            return NEVER
        raise InputError(
            f"{self.label} returned {value!r} for round {t}, but a delay must be "
            f'a whole number from 0 to {MAX_DELAY:,}, or "never".'
        )

    def ignored_keys(self) -> set[str]:
        return set() if self.asks_for("delay") else {"delay"}
