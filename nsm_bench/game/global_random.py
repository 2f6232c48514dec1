"""The global generators that a user's code may use: NumPy's, Python's, numba's and torch's."""

import random
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.loss_sequence import random_stream
from nsm_bench.support.keys.component import Component


class _Global(NamedTuple):
    get_state: Callable[[], Any]
    set_state: Callable[[Any], object]
    seed: Callable[[int], object]


def _loaded() -> Iterator[tuple[int, _Global]]:
    """Each with the place of its seed."""
    yield 0, _Global(np.random.get_state, np.random.set_state, np.random.seed)
    yield 1, _Global(random.getstate, random.setstate, random.seed)
    if "numba" in sys.modules:
        from nsm_bench.support.jit import generators

        yield 2, _Global(generators.get_state, generators.set_state, generators.seed)
    if torchs := getattr(sys.modules.get("torch"), "default_generator", None):
        yield 3, _Global(torchs.get_state, torchs.set_state, torchs.manual_seed)


class GlobalRandom:
    """Inside `with`, they go on from where this object left them. Outside, they are untouched."""

    def __init__(self, source: np.random.Generator | None = None) -> None:
        self._seeds = source.integers(2**32, size=4).tolist() if source else [0] * 4
        self._inside: dict[int, Any] = {}

    def __enter__(self) -> None:
        self._outside = [(i, each, each.get_state()) for i, each in _loaded()]
        for i, each, _ in self._outside:
            if i in self._inside:
                each.set_state(self._inside[i])
            else:
                each.seed(self._seeds[i])

    def __exit__(self, *_: object) -> None:
        for i, each, state in self._outside:
            self._inside[i] = each.get_state()
            each.set_state(state)


def global_random_for(part: Component, seed: int, purpose: str) -> AbstractContextManager[None]:
    return GlobalRandom(random_stream(seed, purpose)) if part.is_custom else nullcontext()
