"""Losses that compiled code gets by asking plain Python, a batch of sets at a time."""

from collections.abc import Callable
from math import nan
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.sets.walk import Walk
from nsm_bench.support.arrays import Bools, Floats, Ints
from nsm_bench.support.jit import copy, jit_state
from nsm_bench.support.jit.calls import Handle, call_python

BATCH = 1024

# From a round's data and a row for each set, to a cost and a gain for each.
Answerer = Callable[[list[float], Bools], Any]


@jit_state
class Asked(NamedTuple):
    data: Floats
    members: Ints
    request: Floats  # the round's data
    sets: Bools
    places: Ints  # of each of `sets` in the walk
    answers: Floats
    ask: Handle

    def write(self, slot: int, walk: Walk, needed: Floats, values: Floats) -> None:
        count, last = 0, len(walk.sizes) - 1
        for k in range(last + 1):
            size, values[k] = walk.sizes[k], nan
            if size > 0:
                self.members[size - 1] = walk.elements[k]
            if len(needed) == 0 or needed[k] > 0:
                self.sets[count, :] = False
                for i in range(size):
                    self.sets[count, self.members[i]] = True
                self.places[count] = k
                count += 1
            if count == len(self.sets) or (count > 0 and k == last):
                copy(self.data[slot], self.request)
                call_python(self.ask, count)
                for i in range(count):
                    values[self.places[i]] = self.answers[i, 0] - self.answers[i, 1]
                count = 0


def python_losses(answerer: Answerer, n: int, data: Floats) -> Asked:
    request, sets = np.zeros(data.shape[1]), np.empty((BATCH, n), dtype=bool)
    answers, places = np.empty((BATCH, 2)), np.empty(BATCH, dtype=np.int64)

    def answer(count: int) -> None:
        answers[:count] = answerer(request.tolist(), sets[:count])

    return Asked(data, np.zeros(n, dtype=np.int64), request, sets, places, answers, Handle(answer))
