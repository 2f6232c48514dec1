"""A user's loss: `f(t, S)` returns a number, or the pair (cost, gain)."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from nsm_bench.arrays import Floats, Ints
from nsm_bench.custom.base import Custom, is_finite_number
from nsm_bench.errors import InputError
from nsm_bench.game.adversary import Adversary
from nsm_bench.game.walk import Losses
from nsm_bench.keys.kinds import key, whole
from nsm_bench.keys.limits import MAX_N


class PythonLosses(NamedTuple):
    data: Floats  # data[slot] is the round, then a random whole number
    members: Ints
    f: Callable[..., Any]
    takes_seed: bool = False

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        t, S = int(self.data[slot, 0]), frozenset(self.members[:size].tolist())
        value = self.f(t, S, seed=int(self.data[slot, 1])) if self.takes_seed else self.f(t, S)
        if is_finite_number(value):
            return max(float(value), 0.0), max(-float(value), 0.0)
        if isinstance(value, tuple) and len(value) == 2 and all(map(is_finite_number, value)):
            return float(value[0]), float(value[1])
        raise InputError(
            f"The loss of {set(S) or '{}'} in round {t} is {value!r}, "
            "but must be a finite number or a pair (cost, gain)."
        )


@dataclass(frozen=True)
class CustomLoss(Custom, Adversary):
    group = "adversary"
    positional = ("t", "S")
    supplied = ("n", "seed")

    n: int = key("the size of the ground set", whole(1, MAX_N))

    @property
    def size(self) -> int:
        return self.n

    def losses(self) -> Losses:
        members = np.zeros(self.n, dtype=np.int64)
        takes_seed = "seed" in inspect.signature(self._function).parameters
        return PythonLosses(np.empty((0, 2)), members, self._function, takes_seed)

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        return np.column_stack([rounds, np.floor(rng.random(len(rounds)) * 2**53)])

    @functools.cached_property
    def _function(self) -> Callable[..., Any]:
        if inspect.isclass(self.target):
            return cast(Callable[..., Any], self.target(**self.arguments(n=self.n)))
        return functools.partial(self.target, **self.arguments(n=self.n))
