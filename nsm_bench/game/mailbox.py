"""Feedback in transit: where each round is kept, and when it is due."""

import numpy as np

from nsm_bench.arrays import Ints, lengthened
from nsm_bench.game.loop import Ledger


class Mailbox:
    """Gives each round a slot of the ledger until its feedback is delivered.

    Memory therefore follows the number of rounds in transit, not the horizon.
    """

    def __init__(self, values: int, horizon: int, elements: int = 0, snapshot: int = 0) -> None:
        """`values`, `elements` and `snapshot` are the widths of those columns of the ledger."""
        whole_numbers = np.empty(0, dtype=np.int64)
        self.ledger = Ledger(
            round=whole_numbers,
            data_row=whole_numbers,
            elements=np.empty((0, elements), dtype=np.int64),
            snapshot=np.empty((0, snapshot)),
            choice=whole_numbers,
            probability=np.empty(0),
            values=np.empty((0, values)),
        )
        self._horizon = horizon
        self._waiting_slots = self._waiting_due = whole_numbers  # in the order played

    def post(self, rounds: Ints, delays: Ints) -> tuple[Ints, Ints, Ints]:
        """The slots of a block of rounds, then the round and slot of each arrival during it."""
        slots = self._free_slots(len(rounds))
        all_slots = np.concatenate([self._waiting_slots, slots])
        due = np.concatenate([self._waiting_due, rounds + delays])

        later = (due > rounds[-1]) & (due <= self._horizon)
        self._waiting_slots, self._waiting_due = all_slots[later], due[later]

        arriving = np.flatnonzero(due <= rounds[-1])
        arriving = arriving[np.argsort(due[arriving], kind="stable")]
        return slots, due[arriving], all_slots[arriving]

    def _free_slots(self, count: int) -> Ints:
        needed = len(self._waiting_slots) + count
        if needed > len(self.ledger.round):
            capacity = needed + len(self._waiting_slots) // 4
            self.ledger = Ledger(*(lengthened(column, capacity) for column in self.ledger))
        free = np.ones(len(self.ledger.round), dtype=bool)
        free[self._waiting_slots] = False
        return np.flatnonzero(free)[:count]
