"""The base class of delay schedules: feedback on round t is due at the end of round t + d_t."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar, NamedTuple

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
    """Sets a delay that depends on the round's play, and leaves a precomputed one unchanged."""

    by_size: Ints  # the delay for each size of the set played; empty if unused
    handle: int  # the Handle of a Python function of the row that sets the delay; 0 if unused

    def set_delay(self, row: int, size: int, delays: Ints) -> None:
        """Set delays[row], given the size of the set that was played in that row of the block."""
        if len(self.by_size):
            delays[row] = self.by_size[size]
        elif self.handle:
            call_python(self.handle, row)


class Schedule(Component):
    """The configuration of a rule for the delays d_t.

    A subclass defines `delays`. If d_t depends on the play of round t, the subclass sets
    `is_triggered` and defines `after_play` instead.
    """

    is_triggered: ClassVar[bool] = False  # d_t depends on the play, so cannot be drawn in advance
    growth: ClassVar[float] = 0.0  # the exponent γ if the delays grow like t^γ

    def after_play(
        self, n: int, delay: int, rng: np.random.Generator
    ) -> Ints | Callable[[Play], int]:
        """Return one seed's rule for d_t: an array indexed by |S|, or a function of the `Play`."""
        raise NotImplementedError

    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        """Return d_t for each of the consecutive `rounds`, given the value of the key `delay`.

        The result must not depend on how the rounds are split between calls.
        """
        raise NotImplementedError


def floor_power(t: Any, gamma: float) -> Any:
    """Return ⌊t^γ⌋, allowing for rounding: 1000^(1/3) evaluates to slightly less than 10."""
    return t**gamma * (1 + 1e-14) // 1


class Delays:
    """Draws one seed's delays block by block, and keeps their statistics."""

    def __init__(self, schedule: Schedule, delay: int, horizon: int, seed: int) -> None:
        self._schedule, self._delay, self._horizon, self._seed = schedule, delay, horizon, seed
        self._rng = random_stream(seed, "delays")
        self._globals = global_random_for(schedule, seed, "delays' globals")
        self.lost = 0  # the number of rounds so far whose feedback never arrives
        self._finite_count, self._total, self.largest = 0, 0.0, 0  # over the other rounds

    def next(self, rounds: Ints) -> Ints:
        """Return the delays of the next block of rounds.

        For a triggered schedule, these are placeholders equal to `delay`, which the loop replaces.
        """
        if self._schedule.is_triggered:
            return np.full(len(rounds), self._delay)
        with self._globals:
            return self._schedule.delays(rounds, self._delay, self._rng)

    def triggered_rule(self, n: int) -> Ints | Callable[[Play], int]:
        """Return the result of `Schedule.after_play`, or an empty array if it does not apply."""
        if self._schedule.is_triggered:
            return self._schedule.after_play(n, self._delay, self._rng)
        return np.empty(0, dtype=np.int64)

    def random_context(self) -> AbstractContextManager[None]:
        """Return the context for the loop, in which a triggered schedule has seeded generators."""
        return self._globals if self._schedule.is_triggered else nullcontext()

    def add_to_statistics(self, delays: Ints) -> None:
        """Update `lost`, `mean` and `largest` with a block's final delays."""
        finite = delays[delays != NEVER]
        self.lost += len(delays) - len(finite)
        self._finite_count += len(finite)
        self._total += float(finite.sum(dtype=float))
        self.largest = int(finite.max(initial=self.largest))

    @property
    def mean(self) -> float:
        """The mean delay so far of the rounds whose feedback is not lost."""
        return self._total / max(1, self._finite_count)

    def mean_and_largest(self) -> tuple[float, int]:
        """Return the mean and the largest delay of the whole run, without advancing this object.

        Some learners' formulas need them before the first round.
        """
        replica = Delays(self._schedule, self._delay, self._horizon, self._seed)
        for rounds in round_blocks(self._horizon, 2**16):
            replica.add_to_statistics(replica.next(rounds))
        return replica.mean, replica.largest
