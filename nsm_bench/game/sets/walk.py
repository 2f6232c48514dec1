"""Walks: lists of sets that share their prefixes, so that a loss can reuse work between them."""

import functools
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from nsm_bench.support.arrays import Bools, Ints
from nsm_bench.support.jit import inlined, jit_state


@jit_state
class Walk(NamedTuple):
    """A list of sets in which each set adds one element to an earlier set.

    Set 0 is ∅. Set k is elements[k] added to the latest earlier set of size sizes[k] − 1. For
    example, elements [0, 3, 5, 4] and sizes [0, 1, 2, 2] give ∅, {3}, {3, 5} and {3, 4}.

    A chain is the simplest walk: sizes[i] = i and elements[i] = π(i), so set i is the paper's A_i.
    """

    elements: Ints
    sizes: Ints

    def mark(self, k: int, contains: Bools) -> None:
        """Set contains[j] to True for each element j of set k, leaving other entries unchanged."""
        size = self.sizes[k]
        while size > 0:
            if self.sizes[k] == size:
                contains[self.elements[k]] = True
                size -= 1
            k -= 1

    def equals(self, other: "Walk") -> bool:
        """Return whether the two walks have the same elements and sizes."""
        if len(self.sizes) != len(other.sizes):
            return False
        if self.elements is other.elements and self.sizes is other.sizes:
            return True
        for k in range(len(self.sizes)):
            if self.elements[k] != other.elements[k] or self.sizes[k] != other.sizes[k]:
                return False
        return True


@inlined
def prefix_contains(members: Ints, places: Ints, size: int, element: int) -> bool:
    """Return whether `element` is in members[:size], in constant time.

    places[j] must be the index at which element j was last written into `members`.
    """
    return bool(places[element] < size and members[places[element]] == element)


def chain(order: Iterable[int]) -> Walk:
    """Return the walk that starts at ∅ and adds the elements of `order` one at a time."""
    elements = np.array([0, *order], dtype=np.int64)
    return Walk(elements, np.arange(len(elements)))


def walk_through(sequences: Iterable[Sequence[int]]) -> Walk:
    """Return a walk over every prefix of every sequence.

    A prefix that a sequence shares with the previous sequence is not visited again.
    """
    elements, sizes = [0], [0]
    previous: Sequence[int] = ()
    for sequence in sequences:
        shared, limit = 0, min(len(previous), len(sequence))
        while shared < limit and previous[shared] == sequence[shared]:
            shared += 1
        elements.extend(sequence[shared:])
        sizes.extend(range(shared + 1, len(sequence) + 1))
        previous = sequence
    return Walk(np.array(elements, dtype=np.int64), np.array(sizes, dtype=np.int64))


@functools.lru_cache(maxsize=4)
def all_subsets(n: int) -> Walk:
    """Return the walk that visits every subset of n elements once, in lexicographic order."""
    return walk_through(sorted(S for size in range(n + 1) for S in combinations(range(n), size)))


@functools.lru_cache(maxsize=4)
def masks_of_all_subsets(n: int) -> Ints:
    """Return the bit mask, Σ 2^j over its elements j, of each set of `all_subsets(n)`."""
    return np.asarray(walk_to_matrix(all_subsets(n), n) @ 2 ** np.arange(n))


def set_at(walk: Walk, k: int) -> tuple[int, ...]:
    """Return the elements of the walk's set k in ascending order."""
    contains = np.zeros(walk.elements.max() + 1, dtype=bool)
    walk.mark(k, contains)
    return tuple(np.flatnonzero(contains).tolist())


def walk_to_matrix(walk: Walk, n: int) -> Bools:
    """Return the walk as a Boolean matrix, with a row per set and a column per element.

    The result is cached, and must not be modified.
    """
    return _as_rows(walk.elements.tobytes(), walk.sizes.tobytes(), n)


@functools.lru_cache(maxsize=4)
def _as_rows(elements: bytes, sizes: bytes, n: int) -> Bools:
    """Compute `walk_to_matrix` from the bytes of the walk's arrays, which can be cache keys."""
    steps = np.frombuffer(elements + sizes, dtype=np.int64).reshape(2, -1).T.tolist()
    rows, latest = np.zeros((len(steps), n), dtype=bool), {0: 0}
    for k, (element, size) in enumerate(steps[1:], start=1):
        rows[k], latest[size] = rows[latest[size - 1]], k
        rows[k, element] = True
    return rows
