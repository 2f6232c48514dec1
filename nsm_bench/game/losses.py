"""How the game evaluates an adversary's losses on the sets of a walk."""

from typing import Any, Protocol

import numpy as np

from nsm_bench.arrays import Floats, Ints
from nsm_bench.jit import C, inlined, kernel, state
from nsm_bench.sets.walk import Walk


class Losses(Protocol):
    """A store of set functions: `data[slot]` defines one round's cost and gain."""

    @property
    def data(self) -> Floats: ...

    @property
    def members(self) -> Ints:
        """Room for the elements of the set being evaluated."""

    def write(self, slot: int, walk: Walk, needed: Floats, values: Floats) -> None:
        """The loss of each set of the walk. Where `needed` has a 0, NaN will do."""

    def last(self, slot: int, walk: Walk) -> float:
        """The loss of the walk's last set."""

    def _replace(self, *, data: Floats) -> Any: ...


def by_prefix(cls: C) -> C:
    """Make `Losses` of a NamedTuple with a method `cost_and_gain(slot, size)`.

    It evaluates the set members[:size], whose prefixes were the last sets evaluated at their sizes.
    """
    cls.write, cls.last = _write, _last  # type: ignore[attr-defined]
    return state(cls)


def _write(self: Any, slot: int, walk: Walk, needed: Floats, values: Floats) -> None:
    for k in range(len(walk.sizes)):
        cost, gain = _visit(self, slot, walk, k)
        values[k] = cost - gain


def _last(self: Any, slot: int, walk: Walk) -> float:
    cost = gain = 0.0
    for k in range(len(walk.sizes)):
        cost, gain = _visit(self, slot, walk, k)
    return cost - gain


@inlined
def _visit(losses: Any, slot: int, walk: Walk, k: int) -> tuple[float, float]:
    size = walk.sizes[k]
    if size > 0:
        losses.members[size - 1] = walk.elements[k]
    return losses.cost_and_gain(slot, size)


@kernel
def evaluate(losses: Losses, slot: int, walk: Walk, needed: Floats, values: Floats) -> None:
    """For plain Python, which would otherwise interpret the loss too."""
    losses.write(slot, walk, needed, values)


@kernel
def evaluate_last(losses: Losses, slot: int, walk: Walk) -> float:
    return losses.last(slot, walk)


@kernel
def _fill_table(losses: Losses, walk: Walk, costs: Floats, gains: Floats) -> None:
    for slot in range(len(costs)):
        for k in range(len(walk.sizes)):
            costs[slot, k], gains[slot, k] = _visit(losses, slot, walk, k)


def tabulate(losses: Losses, data: Floats, walk: Walk) -> tuple[Floats, Floats]:
    """Costs and gains, with a row for each round in `data` and a column for each set."""
    costs, gains = np.empty((2, len(data), len(walk.sizes)))
    _fill_table(losses._replace(data=data), walk, costs, gains)
    return costs, gains
