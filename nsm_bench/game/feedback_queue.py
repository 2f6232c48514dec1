"""Feedback in transit: where each round is kept, and when it is due.

A round has a row of the ledger, its slot, until its feedback is delivered. Memory therefore follows
the number of rounds in transit, not the horizon.
"""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import FeedbackModel, RoundLoss
from nsm_bench.game.learner_state import Action, LearnerState
from nsm_bench.game.losses import GenericLosses
from nsm_bench.game.sets.walk import Walk
from nsm_bench.support.arrays import Floats, Ints, grow_rows
from nsm_bench.support.jit import copy, jit_state

END = -1  # of a list of slots


@jit_state
class PendingRounds(NamedTuple):
    """Each has a row for each slot."""

    round: Ints
    due: Ints
    next_due: Ints  # the slot that is delivered after this one, in the same round
    elements: Ints  # of the walk; no columns if the walk never changes
    snapshot: Floats
    choice: Ints
    probability: Floats
    values: Floats  # of the walk's sets


@jit_state
class FeedbackQueue(NamedTuple):
    """It serves one block of rounds."""

    pending: PendingRounds
    waiting: Ints  # the slots of earlier rounds, in the order played
    first_round: int
    slots: Ints  # by round of the block, like the next two
    first_due: Ints
    last_due: Ints
    data_by_round: bool  # or else the losses' data has a row for each slot
    table: Floats  # every subset's loss by round, if that is known in advance

    def walk_is_fixed(self) -> bool:
        return self.pending.elements.shape[1] == 0

    def sort_waiting(self) -> None:
        for slot in self.waiting:
            self.enqueue(slot)

    def room_for(self, t: int) -> tuple[int, Floats]:
        """Where round t's loss stands in the data, and where its values on the walk go."""
        return self.room_in(self.slots[t - self.first_round], t)

    def post(self, play: Action, delay: int) -> None:
        pending, slot = self.pending, self.slots[play.round - self.first_round]
        pending.round[slot], pending.due[slot] = play.round, play.round + delay
        pending.choice[slot], pending.probability[slot] = play.choice, play.probability
        copy(play.walk.elements[: pending.elements.shape[1]], pending.elements[slot])
        copy(play.snapshot, pending.snapshot[slot])
        self.enqueue(slot)

    def deliver(
        self,
        t: int,
        losses: GenericLosses,
        feedback_model: FeedbackModel,
        learner_state: LearnerState,
    ) -> int:
        """All that is due at the end of round t, oldest first. Returns how many rounds that is."""
        pending, walk = self.pending, learner_state.point.walk
        slot, count = self.first_due[t - self.first_round], 0
        while slot != END:
            s, choice = pending.round[slot], pending.choice[slot]
            past = walk if self.walk_is_fixed() else Walk(pending.elements[slot], walk.sizes)
            play = Action(s, past, choice, pending.probability[slot], pending.snapshot[slot])
            data_row, values = self.room_in(slot, s)
            feedback_model.reveal(RoundLoss(losses, data_row, past, values), play, learner_state)
            slot, count = pending.next_due[slot], count + 1
        return count

    def room_in(self, slot: int, t: int) -> tuple[int, Floats]:
        values = self.table[t - 1] if len(self.table) else self.pending.values[slot]
        return t - 1 if self.data_by_round else slot, values

    def enqueue(self, slot: int) -> None:
        day = self.pending.due[slot] - self.first_round
        if day < len(self.slots):
            if self.first_due[day] == END:
                self.first_due[day] = slot
            else:
                self.pending.next_due[self.last_due[day]] = slot
            self.last_due[day], self.pending.next_due[slot] = slot, END


def empty_queue(
    sets: int, elements: int, snapshot: int, data_by_round: bool, table: Floats | None
) -> FeedbackQueue:
    """The first three are the widths of a walk, of what is kept of it, and of a snapshot."""
    none = np.empty(0, dtype=np.int64)
    pending = PendingRounds(
        round=none,
        due=none,
        next_due=none,
        elements=np.empty((0, elements), dtype=np.int64),
        snapshot=np.empty((0, snapshot)),
        choice=none,
        probability=np.empty(0),
        values=np.empty((0, sets if table is None else 0)),
    )
    table = np.empty((0, 0)) if table is None else table
    return FeedbackQueue(pending, none, 1, none, none, none, data_by_round, table)


def for_block(last: FeedbackQueue, rounds: Ints, horizon: int) -> FeedbackQueue:
    """The mailbox that follows. Feedback that is due after the horizon is dropped."""
    pending, posted = last.pending, np.concatenate([last.waiting, last.slots])
    waiting = posted[(pending.due[posted] >= rounds[0]) & (pending.due[posted] <= horizon)]
    if (needed := len(waiting) + len(rounds)) > len(pending.round):
        pending = PendingRounds(
            *(grow_rows(column, needed + len(waiting) // 4) for column in pending)
        )
    is_free = np.ones(len(pending.round), dtype=bool)
    is_free[waiting] = False
    first_due, last_due = np.full((2, len(rounds)), END)
    return last._replace(
        pending=pending,
        waiting=waiting,
        first_round=int(rounds[0]),
        slots=np.flatnonzero(is_free)[: len(rounds)],
        first_due=first_due,
        last_due=last_due,
    )


def most_arrivals(queue: FeedbackQueue) -> int:
    last_round = queue.first_round + len(queue.slots) - 1
    return len(queue.slots) + int((queue.pending.due[queue.waiting] <= last_round).sum())
