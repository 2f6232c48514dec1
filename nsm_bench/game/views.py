"""What a user's code is shown of the game: one play, and the sets that were played so far."""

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
    """What happened in one round. A saved learner that keeps one names it by this module."""

    round: int
    set: frozenset[int]
    loss: float
    order: Ints | None = None  # the chain: A_i is order[:i]
    probabilities: Floats | None = None
    _asker: QueryFunction | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for array in (self.order, self.probabilities):
            if array is not None:
                array.flags.writeable = False

    def ask(self, S: Iterable[int]) -> float:
        if self._asker is None:
            raise InputError(late_query_message(self.round))
        return self._asker(self, S)

    def __reduce__(self) -> Any:
        return Play, (self.round, self.set, self.loss, self.order, self.probabilities)


PlayView = Play  # the name by which saved learners of released versions refer to it


def late_query_message(t: int) -> str:
    return f"The play of round {t} can be asked only during the step that it is given to."


@functools.lru_cache(maxsize=2**12)
def set_from_mask(row: bytes) -> frozenset[int]:
    """From the bytes of a Boolean row. Sets recur, and so are shared."""
    return frozenset(j for j, member in enumerate(row) if member)


class History:
    """The sets of one run so far. It reads them from the block in play as they are needed."""

    def __init__(self) -> None:
        self._sets: list[frozenset[int]] = []
        self._first, self._played = 0, np.zeros((0, 0), dtype=bool)

    def follow(self, played: Bools) -> None:
        """Call before each block, with the rows that it is going to fill."""
        self._read(self._first + len(self._played))
        self._first, self._played = len(self._sets), played

    def before(self, t: int) -> "HistoryView":
        self._read(t - 1)
        return HistoryView(self._sets.__getitem__, t - 1)

    def _read(self, count: int) -> None:
        while len(self._sets) < count:
            self._sets.append(set_from_mask(self._played[len(self._sets) - self._first].tobytes()))


class HistoryView(Sequence[frozenset[int]]):
    """The first rounds of a history. It copies nothing, so a round's time does not grow with t."""

    def __init__(self, set_at: Callable[[int], frozenset[int]], length: int) -> None:
        self._set_at, self._places = set_at, range(length)

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(map(self._set_at, self._places[index]))
        if not -len(self._places) <= index < len(self._places):
            raise IndexError(f"history holds {len(self._places)} sets, and has no [{index}]")
        return self._set_at(self._places[index])

    def __repr__(self) -> str:
        return f"<the sets of {len(self)} rounds>"


def empty_history(t: int) -> HistoryView:
    """The history before round t of a learner that always plays ∅."""
    return HistoryView(lambda _: frozenset(), t - 1)
