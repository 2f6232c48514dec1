"""What a delay schedule provides: feedback on round t is due at the end of round t + d_t."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.global_random import global_random_for
from nsm_bench.game.loss_sequence import random_stream, round_blocks
from nsm_bench.game.views import Play
from nsm_bench.support.arrays import Ints
from nsm_bench.support.jit import jit_state
from nsm_bench.support.jit.calls import call_python
from nsm_bench.support.keys.component import Component

NEVER = 2**62  # the delay of feedback that is lost


@jit_state
class DelayTrigger(NamedTuple):
    """Sets a round's delay after its play, unless it was known in advance."""

    by_size: Ints  # of the set played; or empty
    ask: int  # a Handle of Python code that is called with the row; or 0

    def set_delay(self, row: int, size: int, delays: Ints) -> None:
        if len(self.by_size):
            delays[row] = self.by_size[size]
        elif self.ask:
            call_python(self.ask, row)


class Schedule(Component):
    """A subclass defines `delays`. If the play triggers them, it defines `after_play` instead."""

    @property
    def is_triggered(self) -> bool:
        return False

    def after_play(
        self, n: int, delay: int, rng: np.random.Generator
    ) -> Ints | Callable[[Play], int]:
        """For one seed, d_t by the size of the set or as a function of the whole play."""
        raise NotImplementedError

    @property
    def growth(self) -> float:
        """γ, if the delays grow like t^γ."""
        return 0.0

    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        """d_t for each round, the same however the rounds are split up."""
        raise NotImplementedError


def floor_power(t: Any, gamma: float) -> Any:
    """⌊t^γ⌋, although 1000^(1/3) evaluates to a hair under 10."""
    return t**gamma * (1 + 1e-14) // 1


class Delays:
    """One seed's delays."""

    def __init__(self, schedule: Schedule, delay: int, horizon: int, seed: int) -> None:
        self._schedule, self._delay, self._horizon, self._seed = schedule, delay, horizon, seed
        self._rng = random_stream(seed, "delays")
        self._globals = global_random_for(schedule, seed, "delays' globals")
        self.lost = 0  # rounds so far whose feedback never comes
        self._heard, self._total, self.largest = 0, 0.0, 0  # of the others

    def next(self, rounds: Ints) -> Ints:
        """If the play triggers them, `delay` stands in until it does."""
        if self._schedule.is_triggered:
            return np.full(len(rounds), self._delay)
        with self._globals:
            return self._schedule.delays(rounds, self._delay, self._rng)

    def after_play(self, n: int) -> Ints | Callable[[Play], int]:
        if self._schedule.is_triggered:
            return self._schedule.after_play(n, self._delay, self._rng)
        return np.empty(0, dtype=np.int64)

    def during_play(self) -> AbstractContextManager[None]:
        return self._globals if self._schedule.is_triggered else nullcontext()

    def count(self, delays: Ints) -> None:
        """Call with each block's, once they are settled."""
        finite = delays[delays != NEVER]
        self.lost, self._heard = self.lost + len(delays) - len(finite), self._heard + len(finite)
        self._total += float(finite.sum(dtype=float))
        self.largest = int(finite.max(initial=self.largest))

    @property
    def mean(self) -> float:
        return self._total / max(1, self._heard)

    def mean_and_largest(self) -> tuple[float, int]:
        """The mean and the largest, for the formulas that need them before the first round."""
        twin = Delays(self._schedule, self._delay, self._horizon, self._seed)
        for rounds in round_blocks(self._horizon, 2**16):
            twin.count(twin.next(rounds))
        return twin.mean, twin.largest
