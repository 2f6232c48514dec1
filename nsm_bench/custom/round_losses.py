"""Turns a round's loss into a Python function of a list of elements, for a custom learner."""

import functools
from collections.abc import Callable
from weakref import WeakKeyDictionary

from nsm_bench.game.losses import GenericLosses, to_generic_losses
from nsm_bench.game.sets.walk import Walk, chain
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import Record, specialise
from nsm_bench.support.jit.calls import call_compiled


def latest_round_loss(losses: GenericLosses) -> Callable[[list[int]], float]:
    """Return a function that gives a set's loss in whichever round's feedback arrived last."""
    handle, only_last, values, numbers = losses
    elements, sizes = chain(range(len(values) - 1))
    arguments = (int(handle), numbers, elements, sizes, only_last, values)
    loss_of_prefix = functools.partial(specialise(_loss_of_prefix, *arguments, 0), *arguments)

    def loss(chosen: list[int]) -> float:
        count = len(chosen) + 1
        elements[1:count] = chosen
        return float(loss_of_prefix(count))

    return loss


# For each evaluator, a copy with one slot and its loss function, which are slow to prepare.
_SINGLE_SLOTS: WeakKeyDictionary[object, tuple[GenericLosses, Callable[[list[int]], float]]]
_SINGLE_SLOTS = WeakKeyDictionary()


def copy_round_loss(losses: GenericLosses, slot: int) -> Callable[[list[int]], float]:
    """Return the loss in `slot` as a Python function, which outlasts the slot's reuse."""
    target = losses.handle.target
    if target not in _SINGLE_SLOTS:
        single = to_generic_losses(target.state._replace(data=target.state.data[:1].copy()))
        _SINGLE_SLOTS[target] = single, latest_round_loss(single)
    single, loss_in_single = _SINGLE_SLOTS[target]
    data, numbers = target.state.data[slot].copy(), losses.numbers

    def loss(chosen: list[int]) -> float:
        numbers["evaluations"] += 1
        single.handle.target.state.data[0] = data
        return loss_in_single(chosen)

    return loss


def _loss_of_prefix(
    handle: int,
    numbers: Record,
    elements: Ints,
    sizes: Ints,
    only_last: Floats,
    values: Floats,
    count: int,
) -> float:
    """Return the loss of the last of a chain's first `count` sets."""
    numbers.evaluations += 1
    walk = Walk(elements[:count], sizes[:count])
    call_compiled(handle, (numbers.offered, walk, only_last[-count:], values))
    return values[count - 1]
