"""The plays of a live learner whose feedback has not come, each packed into bytes."""

import zlib
from typing import Any

import numpy as np

from nsm_bench.game.learner_state import Action, Point
from nsm_bench.game.sets.walk import Walk


class OpenPlays:
    def __init__(self, point: Point) -> None:
        # A walk over all subsets never changes, so it need not be kept with each play.
        self._walk, self._is_chain = point.walk, len(point.p) == len(point.x) + 1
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

    def add(self, played_in: int, point: Point, choice: int) -> str:
        elements = point.walk.elements if self._is_chain else ()
        fields = (played_in, elements, choice, point.p[choice], point.snapshot)
        self._packed[played_in] = np.array(fields, self._layout).tobytes()
        return self.check(point.walk, choice)

    def get(self, played_in: int) -> Action | None:
        if played_in not in self._packed:
            return None
        packed: Any = np.frombuffer(self._packed[played_in], self._layout)
        _, elements, choice, probability, snapshot = packed.item()
        walk = Walk(elements.astype(np.int64), self._walk.sizes) if self._is_chain else self._walk
        return Action(played_in, walk, choice, probability, snapshot.copy())

    def remove(self, played_in: int) -> None:
        del self._packed[played_in]

    def check(self, walk: Walk, choice: int) -> str:
        """Eight characters that tell this play from another of the same round."""
        order = walk.elements.astype("<i2").tobytes() if self._is_chain else b""
        return f"{zlib.crc32(order, choice):08x}"

    def as_array(self) -> np.ndarray:
        return np.frombuffer(b"".join(self._packed.values()), self._layout)

    def extend(self, rows: list[tuple[object, ...]] | np.ndarray) -> None:
        self._packed |= {int(row["round"]): row.tobytes() for row in np.array(rows, self._layout)}
