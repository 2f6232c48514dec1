"""Seeding of the global generators that custom code may use: NumPy, Python, numba and torch."""

import random
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.loss_sequence import random_stream
from nsm_bench.support.keys.component import Component


class _GlobalGenerator(NamedTuple):
    """The functions that control one library's global random generator."""

    get_state: Callable[[], Any]
    set_state: Callable[[Any], object]
    seed: Callable[[int], object]


def _loaded_generators() -> Iterator[tuple[int, _GlobalGenerator]]:
    """Yield the generator of each library that is imported, after the index of its seed."""
    yield 0, _GlobalGenerator(np.random.get_state, np.random.set_state, np.random.seed)
    yield 1, _GlobalGenerator(random.getstate, random.setstate, random.seed)
    if "numba" in sys.modules:
        from nsm_bench.support.jit import random_state

        yield 2, _GlobalGenerator(random_state.get_state, random_state.set_state, random_state.seed)
    if default := getattr(sys.modules.get("torch"), "default_generator", None):
        yield 3, _GlobalGenerator(default.get_state, default.set_state, default.manual_seed)


class GlobalRandom:
    """A reusable context manager that gives the code inside it private global random states.

    The first `with` seeds the global generators from `source`, or with 0. Each later one continues
    where the previous one stopped. On exit, the caller's states are restored.
    """

    def __init__(self, source: np.random.Generator | None = None) -> None:
        self._seeds = source.integers(2**32, size=4).tolist() if source else [0] * 4
        self._inner_states: dict[int, Any] = {}

    def __enter__(self) -> None:
        self._outer_states = [(i, rng, rng.get_state()) for i, rng in _loaded_generators()]
        for i, generator, _ in self._outer_states:
            if i in self._inner_states:
                generator.set_state(self._inner_states[i])
            else:
                generator.seed(self._seeds[i])

    def __exit__(self, *_: object) -> None:
        for i, generator, state in self._outer_states:
            self._inner_states[i] = generator.get_state()
            generator.set_state(state)


def global_random_for(
    component: Component, seed: int, purpose: str
) -> AbstractContextManager[None]:
    """Return a `GlobalRandom` seeded for a custom component, or a no-op for a built-in one."""
    return GlobalRandom(random_stream(seed, purpose)) if component.is_custom else nullcontext()
