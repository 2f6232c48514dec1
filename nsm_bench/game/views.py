"""What custom code sees of the game: one round's `Play`, and the history of the sets played."""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nsm_bench.errors import InputError
from nsm_bench.support.arrays import Bools, Floats, Ints

QueryFunction = Callable[["Play", Iterable[int]], float]


@dataclass(frozen=True, eq=False)
class Play:
    """What happened in one round, as a custom learner or schedule sees it.

    Saved learners refer to this class by its module, so it must not move.

    Attributes
    ----------
    round : int
        The round t, counted from 1.
    set : frozenset of int
        The set that was played.
    loss : float
        The loss of that set.
    order, probabilities : ndarray or None
        For a gradient learner, the chain that the set was sampled from: A_i is `order[:i]`, and had
        probability `probabilities[i]`. Both arrays are read-only.
    """

    round: int
    set: frozenset[int]
    loss: float
    order: Ints | None = None
    probabilities: Floats | None = None
    _asker: QueryFunction | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for array in (self.order, self.probabilities):
            if array is not None:
                array.flags.writeable = False

    def ask(self, S: Iterable[int]) -> float:
        """Return the loss of the set S in this play's round.

        Raise InputError if called outside the `step` that received this play.
        """
        if self._asker is None:
            raise InputError(late_query_message(self.round))
        return self._asker(self, S)

    def __reduce__(self) -> Any:
        """Pickle the play without its query function, which works only during one step."""
        return Play, (self.round, self.set, self.loss, self.order, self.probabilities)


PlayView = Play  # the name by which saved learners of released versions refer to it


def late_query_message(t: int) -> str:
    """Return the error message for calling `ask` on round t's play after its step has ended."""
    return f"The play of round {t} can be asked only during the step that it is given to."


@functools.lru_cache(maxsize=2**12)
def set_from_mask(row: bytes) -> frozenset[int]:
    """Return the set given by the bytes of a Boolean row. Sets recur, so they are cached."""
    return frozenset(j for j, member in enumerate(row) if member)


class History:
    """The sets played so far in one seed, for an adversary that reacts to them.

    The sets are read on demand from the array that the loop is filling in.
    """

    def __init__(self) -> None:
        self._sets: list[frozenset[int]] = []
        self._first, self._played = 0, np.zeros((0, 0), dtype=bool)

    def start_block(self, played: Bools) -> None:
        """Finish reading the previous block, and switch to the next block's `played` array."""
        self._read_up_to(self._first + len(self._played))
        self._first, self._played = len(self._sets), played

    def before(self, t: int) -> "HistoryView":
        """Return the sets of rounds 1 to t − 1."""
        self._read_up_to(t - 1)
        return HistoryView(self._sets.__getitem__, t - 1)

    def _read_up_to(self, count: int) -> None:
        """Convert rows of the current block to sets until `count` rounds have been stored."""
        while len(self._sets) < count:
            self._sets.append(set_from_mask(self._played[len(self._sets) - self._first].tobytes()))


class HistoryView(Sequence[frozenset[int]]):
    """A read-only sequence of the first `length` sets of a history.

    It copies nothing, so the time that a round takes does not grow with t.
    """

    def __init__(self, set_at: Callable[[int], frozenset[int]], length: int) -> None:
        self._set_at, self._indices = set_at, range(length)

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(map(self._set_at, self._indices[index]))
        if not -len(self._indices) <= index < len(self._indices):
            raise IndexError(f"history holds {len(self._indices)} sets, and has no [{index}]")
        return self._set_at(self._indices[index])

    def __repr__(self) -> str:
        return f"<the sets of {len(self)} rounds>"


def empty_history(t: int) -> HistoryView:
    """Return the history before round t of a learner that always plays ∅."""
    return HistoryView(lambda _: frozenset(), t - 1)
