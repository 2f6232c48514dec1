"""Feedback in transit: where each round is kept, and when it is due."""

import numpy as np
from numpy.typing import NDArray

from nsm_bench.arrays import Floats, Ints
from nsm_bench.game.loop import Ledger
from nsm_bench.game.walk import Losses


class Mailbox:
    """Gives each round a slot until its feedback is delivered.

    Memory therefore follows the number of rounds in transit, not the horizon.
    """

    def __init__(self, losses: Losses, sets_per_play: int, horizon: int) -> None:
        self.losses = losses
        self.ledger = Ledger(
            round=np.empty(0, dtype=np.int64),
            elements=np.empty((0, sets_per_play), dtype=np.int64),
            choice=np.empty(0, dtype=np.int64),
            probability=np.empty(0),
            values=np.empty((0, sets_per_play)),
        )
        self._horizon = horizon
        # In the order played.
        self._waiting_slots = np.empty(0, dtype=np.int64)
        self._waiting_due = np.empty(0, dtype=np.int64)

    def post(self, rounds: Ints, delays: Ints, data: Floats) -> tuple[Ints, Ints, Ints]:
        """Store a block of rounds.

        Returns their slots, then the round and slot of each arrival during the block.
        """
        slots = self._free_slots(len(rounds))
        self.losses.data[slots] = data
        all_slots = np.concatenate([self._waiting_slots, slots])
        due = np.concatenate([self._waiting_due, rounds + delays])

        later = (due > rounds[-1]) & (due <= self._horizon)
        self._waiting_slots, self._waiting_due = all_slots[later], due[later]

        arriving = np.flatnonzero(due <= rounds[-1])
        arriving = arriving[np.argsort(due[arriving], kind="stable")]
        return slots, due[arriving], all_slots[arriving]

    def _free_slots(self, count: int) -> Ints:
        needed = len(self._waiting_slots) + count
        if needed > len(self.losses.data):
            capacity = needed + len(self._waiting_slots) // 4
            self.losses = self.losses._replace(data=lengthened(self.losses.data, capacity))
            self.ledger = Ledger(*(lengthened(column, capacity) for column in self.ledger))
        free = np.ones(len(self.losses.data), dtype=bool)
        free[self._waiting_slots] = False
        return np.flatnonzero(free)[:count]


def lengthened(array: NDArray, length: int) -> NDArray:
    """A copy with rows of zeros added at the end."""
    longer = np.zeros((length, *array.shape[1:]), dtype=array.dtype)
    longer[: len(array)] = array
    return longer
