"""Using nsm_bench changes nothing about anyone else's numba code."""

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


def sample_kernel(rng, counted, walk):
    """Use a generator, a record and methods: everything for which we adjust numba."""
    counted.mark(3, walk.sizes)
    return rng.random() + walk.equals(walk)


@pytest.fixture(autouse=True, scope="module")
def compile_a_kernel():
    """Compile a kernel first. Its disk cache is disabled, or nothing would be compiled."""
    compiled = make_dispatcher(sample_kernel)
    compiled._cache._disk.disable()
    counted = Counted(record(count=0))
    assert kernel(sample_kernel)(np.random.default_rng(0), counted, chain([])) > 1
    assert counted.numbers.count == 3


def test_a_jitclass_keeps_its_generator_alive():
    @jitclass([("rng", numba.typeof(np.random.default_rng()))])
    class Dice:
        def __init__(self, rng):
            self.rng = rng

        def roll(self):
            return self.rng.random()

    Dice(rng := np.random.default_rng(9)).roll()
    dice = [Dice(np.random.default_rng(seed)) for seed in range(3)]
    assert [each.roll() for each in dice] == [np.random.default_rng(s).random() for s in range(3)]
    assert rng


def test_a_named_tuple_may_have_fields_and_methods_with_the_names_of_ours():
    assert {"mark", "equals"} <= METHODS.keys()
    Exam = collections.namedtuple("Exam", "mark weight")

    @overload_method(numba.types.BaseNamedTuple, "equals")
    def equals(self, other):
        if self.instance_class is Exam:
            return lambda self, other: self.mark == other.mark

    scored = numba.njit(lambda exam: exam.mark * exam.weight + exam.equals(exam))
    assert scored(Exam(4, 0.5)) == 3
