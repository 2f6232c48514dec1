"""Custom delay schedules: `f(t)` or `f(t, play)` returns the delay of round t."""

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
    """The `Schedule` for a delay function that a user wrote."""

    group = "schedule"
    positional_names = ("t",)
    supplied_names = ("delay", "rng")
    play_parameter = "play"

    def __post_init__(self) -> None:
        if isinstance(self.target, type):
            raise InputError(f"{self.label} must be a function of the round t, not a class.")
        super().__post_init__()

    @functools.cached_property
    def is_triggered(self) -> bool:  # type: ignore[override]
        """Whether the delay depends on the play, and so cannot be computed in advance."""
        return self.observes_play(self.target)

    def after_play(self, n: int, delay: int, rng: np.random.Generator) -> Callable[[Play], int]:
        """Return the function that gives a round's delay from its `Play`."""
        delay_of = self.bind_arguments(delay=delay, rng=rng)
        return lambda play: self._as_delay(delay_of(play.round, play=play), play.round)

    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        """Return the delay of each of the rounds, for a function that does not take the play."""
        delay_of = self.bind_arguments(delay=delay, rng=rng)
        with importing_from(self.source.source_texts):  # this is also called before the run
            return np.array([self._as_delay(delay_of(t), t) for t in rounds.tolist()], np.int64)

    def _as_delay(self, value: Any, t: int) -> int:
        """Return the user's value for round t as a whole number or NEVER, or raise InputError."""
        if (d := as_number(value)) is not None and 0 <= d <= MAX_DELAY and d.is_integer():
            return int(d)
        if to_python_value(value) in (math.inf, "never", None):
            return NEVER
        raise InputError(
            f"{self.label} returned {value!r} for round {t}, but a delay must be "
            f'a whole number from 0 to {MAX_DELAY:,}, or "never".'
        )

    def ignored_keys(self) -> set[str]:
        return set() if "delay" in self.parameter_names else {"delay"}
