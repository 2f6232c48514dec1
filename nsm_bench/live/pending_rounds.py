"""Stores the actions of a live learner's rounds until their feedback arrives."""

import zlib
from typing import Any

import numpy as np

from nsm_bench.game.learner_state import Action, Point
from nsm_bench.game.sets.walk import Walk


class PendingRounds:
    """The action of each round with an open ticket, packed into bytes to save memory.

    `point` is the learner's point, which determines the size of an action. The field names of
    `_layout` are stored in saved learners.
    """

    def __init__(self, point: Point) -> None:
        # A walk over all subsets never changes, so it need not be stored with each action.
        self._fixed_walk, self._is_chain = point.walk, len(point.p) == len(point.x) + 1
        self._packed: dict[int, bytes] = {}
        self._layout = np.dtype(
            [
                ("round", "<i8"),
                ("elements", "<i2", (len(point.p) if self._is_chain else 0,)),
                ("choice", "<i8"),
                ("probability", "<f8"),
                ("snapshot", "<f8", (len(point.snapshot),)),
            ]
        )

    def add(self, t: int, point: Point, choice: int) -> str:
        """Store round t's action, the set `choice` of the point's walk, and return its checksum."""
        elements = point.walk.elements if self._is_chain else ()
        fields = (t, elements, choice, point.p[choice], point.snapshot)
        self._packed[t] = np.array(fields, self._layout).tobytes()
        return self.checksum(point.walk, choice)

    def get(self, t: int) -> Action | None:
        """Return the action of round t, or None if that round is not pending."""
        if t not in self._packed:
            return None
        packed: Any = np.frombuffer(self._packed[t], self._layout)
        _, elements, choice, probability, snapshot = packed.item()
        walk = self._fixed_walk
        if self._is_chain:
            walk = Walk(elements.astype(np.int64), walk.sizes)
        return Action(t, walk, choice, probability, snapshot.copy())

    def remove(self, t: int) -> None:
        del self._packed[t]

    def checksum(self, walk: Walk, choice: int) -> str:
        """Return eight characters that distinguish this action from another of the same round."""
        order = walk.elements.astype("<i2").tobytes() if self._is_chain else b""
        return f"{zlib.crc32(order, choice):08x}"

    def as_array(self) -> np.ndarray:
        """Return all pending actions as a structured array, for saving."""
        return np.frombuffer(b"".join(self._packed.values()), self._layout)

    def extend(self, rows: list[tuple[object, ...]] | np.ndarray) -> None:
        """Add saved actions, given as the rows of `as_array` or as tuples with the same fields."""
        self._packed |= {int(row["round"]): row.tobytes() for row in np.array(rows, self._layout)}
