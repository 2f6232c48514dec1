"""The global generators of `numpy.random` and `random`, which a user's code may draw from."""

import random
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from nsm_bench.game.stream import generator
from nsm_bench.keys.part import Part


class GlobalRandom:
    """Inside `with`, they go on from where this object left them. Outside, they are untouched."""

    def __init__(self, source: np.random.Generator | None = None) -> None:
        first, second = source.integers(2**32, size=2).tolist() if source else (0, 0)
        self._other = np.random.RandomState(first).get_state(), random.Random(second).getstate()

    def _swap(self, *_: Any) -> None:
        for_numpy, for_random = self._other
        self._other = np.random.get_state(), random.getstate()
        np.random.set_state(for_numpy)
        random.setstate(for_random)

    __enter__ = __exit__ = _swap


def globals_for(part: Part, seed: int, purpose: str) -> AbstractContextManager[None]:
    return GlobalRandom(generator(seed, purpose)) if part.users_own else nullcontext()
