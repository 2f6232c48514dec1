"""How the game evaluates an adversary's losses on the sets of a walk."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from nsm_bench.game.sets.walk import Walk, chain
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import C, Record, inlined, jit_state, kernel, record
from nsm_bench.support.jit.calls import Handle, call_compiled, compiled_handle


class LossEvaluator(Protocol):
    """A store of set functions: `data[slot]` defines one round's cost and gain."""

    @property
    def data(self) -> Floats: ...

    @property
    def members(self) -> Ints:
        """Room for the elements of the set being evaluated."""

    def write(self, slot: int, walk: Walk, needed: Floats, values: Floats) -> None:
        """The loss of each set of the walk. Where `needed` has a 0, NaN will do."""

    def _replace(self, *, data: Floats) -> Any: ...


def incremental_losses(cls: C) -> C:
    """Make `LossEvaluator` of a NamedTuple with a method `cost_and_gain(slot, size)`.

    That method evaluates the set members[:size]. It may reuse its work on the set's prefixes,
    since each was the last set of its size to be evaluated.
    """
    cls.write = _write  # type: ignore[attr-defined]
    return jit_state(cls)


def _write(self: Any, slot: int, walk: Walk, needed: Floats, values: Floats) -> None:
    for k in range(len(walk.sizes)):
        cost, gain = _visit(self, slot, walk, k)
        values[k] = cost - gain


@kernel
def _fill_table(losses: Any, walk: Walk, costs: Floats, gains: Floats) -> None:
    for slot in range(len(costs)):
        for k in range(len(walk.sizes)):
            costs[slot, k], gains[slot, k] = _visit(losses, slot, walk, k)


@inlined
def _visit(losses: Any, slot: int, walk: Walk, k: int) -> Any:
    """The cost and the gain of the walk's set k, which must follow set k − 1."""
    size = walk.sizes[k]
    if size > 0:
        losses.members[size - 1] = walk.elements[k]
    return losses.cost_and_gain(slot, size)


def tabulate(losses: LossEvaluator, data: Floats, walk: Walk) -> tuple[Floats, Floats]:
    """Costs and gains, with a row for each round in `data` and a column for each set."""
    costs, gains = np.empty((2, len(data), len(walk.sizes)))
    _fill_table(losses._replace(data=data), walk, costs, gains)
    return costs, gains


@kernel
def evaluate(losses: Any, slot: int, walk: Walk, needed: Floats, values: Floats) -> None:
    """`write`, for plain Python, which would otherwise interpret the loss too."""
    losses.write(slot, walk, needed, values)


@jit_state
class GenericLosses(NamedTuple):
    """Hides which losses these are, so that a learner is compiled once for all of them."""

    handle: Handle
    only_last: Floats  # zeros, and then a one
    values: Floats
    # evaluations: how many sets' losses the learner has been given. offered: the latest slot.
    numbers: Record

    def write(self, slot: int, walk: Walk, needed: Floats, values: Floats) -> None:
        call_compiled(self.handle, (slot, walk, needed, values))

    def last(self, slot: int, walk: Walk) -> float:
        """The loss of a chain's last set."""
        count = len(walk.sizes)
        self.write(slot, walk, self.only_last[-count:], self.values)
        return self.values[count - 1]


def generic_losses(losses: LossEvaluator) -> GenericLosses:
    only_last, values = np.zeros((2, len(losses.members) + 1))
    only_last[-1] = 1.0
    handle = compiled_handle(_write_hidden, losses, (0, chain([]), only_last, values))
    return GenericLosses(handle, only_last, values, record(evaluations=0, offered=0))


def _write_hidden(pointer: Any, arguments: tuple[int, Walk, Floats, Floats]) -> None:
    slot, walk, needed, values = arguments
    pointer[0].write(slot, walk, needed, values)
