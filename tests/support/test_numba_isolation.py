"""Running us changes nothing about anyone else's numba code."""

import collections
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.experimental import jitclass
from numba.extending import overload_method

from nsm_bench.game.sets.walk import chain
from nsm_bench.support.jit import METHODS, jit_state, kernel, record
from nsm_bench.support.jit.compiler import make_dispatcher


@jit_state
class Counted(NamedTuple):
    numbers: object

    def mark(self, k, contains):
        self.numbers.count += k


def use_everything(rng, counted, walk):
    counted.mark(3, walk.sizes)
    return rng.random() + walk.equals(walk)


@pytest.fixture(autouse=True, scope="module")
def after_compiling():
    """The cache on disk is emptied for it, or nothing would be compiled."""
    compiled = make_dispatcher(use_everything)
    compiled._cache._disk.disable()
    counted = Counted(record(count=0))
    assert kernel(use_everything)(np.random.default_rng(0), counted, chain([])) > 1
    assert counted.numbers.count == 3


def test_a_jitclass_keeps_its_generator_alive():
    @jitclass([("rng", numba.typeof(np.random.default_rng()))])
    class Dice:
        def __init__(self, rng):
            self.rng = rng

        def roll(self):
            return self.rng.random()

    Dice(kept := np.random.default_rng(9)).roll()
    dice = [Dice(np.random.default_rng(seed)) for seed in range(3)]
    assert [each.roll() for each in dice] == [np.random.default_rng(s).random() for s in range(3)]
    assert kept


def test_a_named_tuple_may_have_fields_and_methods_that_are_called_as_ours():
    assert {"mark", "equals"} <= METHODS.keys()
    Exam = collections.namedtuple("Exam", "mark weight")

    @overload_method(numba.types.BaseNamedTuple, "equals")
    def equals(self, other):
        if self.instance_class is Exam:
            return lambda self, other: self.mark == other.mark

    scored = numba.njit(lambda exam: exam.mark * exam.weight + exam.equals(exam))
    assert scored(Exam(4, 0.5)) == 3
