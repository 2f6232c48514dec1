"""Evaluators, which compute the losses of the sets of a walk from an adversary's data."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from nsm_bench.game.sets.walk import Walk, chain
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import C, Record, inlined, jit_state, kernel, record
from nsm_bench.support.jit.calls import Handle, call_compiled, compile_to_handle


class LossEvaluator(Protocol):
    """The loss functions of several rounds: `data[slot]` defines one round's cost and gain."""

    @property
    def data(self) -> Floats: ...

    @property
    def members(self) -> Ints:
        """Working space of length n for the elements of the set being evaluated."""

    def write(self, slot: int, walk: Walk, needed: Floats, values: Floats) -> None:
        """Write the loss of each set of `walk`, in the round stored in `slot`, into `values`.

        A set whose entry in `needed` is 0 may get NaN instead. An empty `needed` means all sets.
        """

    def _replace(self, *, data: Floats) -> Any: ...


def incremental_losses(cls: C) -> C:
    """Turn a NamedTuple with a method `cost_and_gain(slot, size)` into a `LossEvaluator`.

    That method returns the cost and the gain of the set members[:size] in the round data[slot].
    Each prefix of that set was the last set of its size to be evaluated, so the method can store
    its results by size and only add the newest element, members[size − 1].
    """
    cls.write = _write_incrementally  # type: ignore[attr-defined]
    return jit_state(cls)


def _write_incrementally(self: Any, slot: int, walk: Walk, needed: Floats, values: Floats) -> None:
    """Implement `LossEvaluator.write` by calling `cost_and_gain` on every set of the walk."""
    for k in range(len(walk.sizes)):
        cost, gain = _evaluate_step(self, slot, walk, k)
        values[k] = cost - gain


@kernel
def _fill_table(losses: Any, walk: Walk, costs: Floats, gains: Floats) -> None:
    """Fill in the cost and the gain for every round (row) and every set of the walk (column)."""
    for slot in range(len(costs)):
        for k in range(len(walk.sizes)):
            costs[slot, k], gains[slot, k] = _evaluate_step(losses, slot, walk, k)


@inlined
def _evaluate_step(losses: Any, slot: int, walk: Walk, k: int) -> Any:
    """Return the cost and the gain of the walk's set k. Set k − 1 must have been evaluated last."""
    size = walk.sizes[k]
    if size > 0:
        losses.members[size - 1] = walk.elements[k]
    return losses.cost_and_gain(slot, size)


def tabulate(losses: LossEvaluator, data: Floats, walk: Walk) -> tuple[Floats, Floats]:
    """Return costs and gains, with a row per round of `data` and a column per set of `walk`."""
    costs, gains = np.empty((2, len(data), len(walk.sizes)))
    _fill_table(losses._replace(data=data), walk, costs, gains)
    return costs, gains


@kernel
def evaluate(losses: Any, slot: int, walk: Walk, needed: Floats, values: Floats) -> None:
    """Call `losses.write` in compiled code, even when the caller runs as plain Python."""
    losses.write(slot, walk, needed, values)


@jit_state
class GenericLosses(NamedTuple):
    """Any evaluator behind a single type, so that a learner is compiled once for all losses."""

    handle: Handle  # of the compiled `write` method of the real evaluator
    only_last: Floats  # zeros and then a one: the value of `needed` that selects the last set
    values: Floats  # working space for `last`
    # `numbers.evaluations` counts the sets whose losses the learner has received, and
    # `numbers.offered` is the slot of the round whose feedback was delivered last.
    numbers: Record

    def write(self, slot: int, walk: Walk, needed: Floats, values: Floats) -> None:
        """Write the losses of the walk's sets into `values`; see `LossEvaluator.write`.

        The handle leads to `_write_through_pointer`, which calls the real evaluator's `write`. For
        a built-in loss that is `_write_incrementally`, which calls `cost_and_gain` for each set.
        That method, in the loss's file under adversaries/, holds the formula.
        """
        call_compiled(self.handle, (slot, walk, needed, values))

    def last(self, slot: int, walk: Walk) -> float:
        """Return the loss of the last set of a chain, in the round stored in `slot`."""
        count = len(walk.sizes)
        self.write(slot, walk, self.only_last[-count:], self.values)
        return self.values[count - 1]


def to_generic_losses(losses: LossEvaluator) -> GenericLosses:
    """Wrap an evaluator in `GenericLosses`, with its count of evaluations at 0."""
    only_last, values = np.zeros((2, len(losses.members) + 1))
    only_last[-1] = 1.0
    handle = compile_to_handle(_write_through_pointer, losses, (0, chain([]), only_last, values))
    return GenericLosses(handle, only_last, values, record(evaluations=0, offered=0))


def _write_through_pointer(pointer: Any, arguments: tuple[int, Walk, Floats, Floats]) -> None:
    """Call `write` on the evaluator at `pointer`, on behalf of `GenericLosses.write`."""
    slot, walk, needed, values = arguments
    pointer[0].write(slot, walk, needed, values)
