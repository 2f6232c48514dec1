"""The queue that holds each round's feedback back until it is due.

A round occupies one row of `PendingRounds`, its slot, until its feedback is delivered. Memory
therefore grows with the number of rounds in transit, not with the horizon.
"""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import FeedbackModel, RoundLoss
from nsm_bench.game.learner_state import Action, LearnerState, Point
from nsm_bench.game.losses import GenericLosses
from nsm_bench.game.sets.walk import Walk
from nsm_bench.support.arrays import Floats, Ints, grow_rows
from nsm_bench.support.jit import copy_into, jit_state

END = -1  # marks the end of a linked list of slots


@jit_state
class PendingRounds(NamedTuple):
    """The rounds whose feedback is in transit, with one row of each array per slot.

    `round`, `snapshot`, `choice` and `probability` are the fields of the round's `Action`.
    """

    round: Ints
    due: Ints  # the round at whose end the feedback is delivered
    next_due: Ints  # the next slot that is due in the same round, or END
    elements: Ints  # the walk's elements; this has no columns if the walk never changes
    snapshot: Floats
    choice: Ints
    probability: Floats
    values: Floats  # the losses of the walk's sets


@jit_state
class FeedbackQueue(NamedTuple):
    """The delivery plan for one block: for each round, a linked list of the slots then due."""

    pending: PendingRounds
    carried_over: Ints  # the slots still pending from earlier blocks, oldest first
    first_round: int
    slots: Ints  # for each round of the block, the slot that will store it
    first_due: Ints  # for each round of the block, the first slot that is due then, or END
    last_due: Ints  # likewise, the last such slot
    data_by_round: bool  # whether the losses' data has a row per round, rather than per slot
    table: Floats  # every subset's loss in every round; empty unless computed in advance

    def walk_is_fixed(self) -> bool:
        """Return whether the learner always samples from the same walk, that of all subsets."""
        return self.pending.elements.shape[1] == 0

    def schedule_carried_over(self) -> None:
        """Schedule the feedback left over from earlier blocks. Call this once, before any round."""
        for slot in self.carried_over:
            self.schedule_delivery(slot)

    def storage_for_round(self, t: int) -> tuple[int, Floats]:
        """Return round t's row in the losses' data, and the array for its walk's losses."""
        return self.storage_for_slot(self.slots[t - self.first_round], t)

    def post(self, action: Action, delay: int) -> None:
        """Store an action, and schedule its feedback for `delay` rounds after its own round."""
        pending, slot = self.pending, self.slots[action.round - self.first_round]
        pending.round[slot], pending.due[slot] = action.round, action.round + delay
        pending.choice[slot], pending.probability[slot] = action.choice, action.probability
        copy_into(action.walk.elements[: pending.elements.shape[1]], pending.elements[slot])
        copy_into(action.snapshot, pending.snapshot[slot])
        self.schedule_delivery(slot)

    def deliver(
        self, t: int, losses: GenericLosses, model: FeedbackModel, learner_state: LearnerState
    ) -> int:
        """Reveal all feedback due at the end of round t, oldest first, and return its count."""
        pending, walk = self.pending, learner_state.point.walk
        slot, count = self.first_due[t - self.first_round], 0
        while slot != END:
            s, choice = pending.round[slot], pending.choice[slot]
            walk_s = walk if self.walk_is_fixed() else Walk(pending.elements[slot], walk.sizes)
            action = Action(s, walk_s, choice, pending.probability[slot], pending.snapshot[slot])
            data_row, values = self.storage_for_slot(slot, s)
            f = RoundLoss(losses, data_row, walk_s, values)
            model.reveal(f, action, learner_state)
            slot, count = pending.next_due[slot], count + 1
        return count

    def storage_for_slot(self, slot: int, t: int) -> tuple[int, Floats]:
        """Return the same as `storage_for_round`, for a round t that is stored in `slot`."""
        values = self.table[t - 1] if len(self.table) else self.pending.values[slot]
        return (t - 1 if self.data_by_round else slot), values

    def schedule_delivery(self, slot: int) -> None:
        """Append a slot to the list of the round in which it is due, if that is in this block."""
        due_row = self.pending.due[slot] - self.first_round
        if due_row < len(self.slots):
            if self.first_due[due_row] == END:
                self.first_due[due_row] = slot
            else:
                self.pending.next_due[self.last_due[due_row]] = slot
            self.last_due[due_row], self.pending.next_due[slot] = slot, END


def empty_queue(
    point: Point, walk_is_fixed: bool, data_by_round: bool, table: Floats | None
) -> FeedbackQueue:
    """Return the queue that precedes the first block, for a learner with this `point`.

    A fixed walk is not stored with each round. `data_by_round` and `table` become the fields of
    those names.
    """
    no_rows = np.empty(0, dtype=np.int64)
    pending = PendingRounds(
        round=no_rows,
        due=no_rows,
        next_due=no_rows,
        elements=np.empty((0, 0 if walk_is_fixed else len(point.p)), dtype=np.int64),
        snapshot=np.empty((0, len(point.snapshot))),
        choice=no_rows,
        probability=np.empty(0),
        values=np.empty((0, len(point.p) if table is None else 0)),
    )
    table = np.empty((0, 0)) if table is None else table
    return FeedbackQueue(pending, no_rows, 1, no_rows, no_rows, no_rows, data_by_round, table)


def queue_for_block(previous: FeedbackQueue, rounds: Ints, horizon: int) -> FeedbackQueue:
    """Return the queue for the next block, with a free slot for each of its `rounds`.

    Undelivered feedback is carried over from `previous`, unless it is due after the horizon.
    """
    pending, posted = previous.pending, np.concatenate([previous.carried_over, previous.slots])
    carried_over = posted[(pending.due[posted] >= rounds[0]) & (pending.due[posted] <= horizon)]
    if (needed := len(carried_over) + len(rounds)) > len(pending.round):
        capacity = needed + len(carried_over) // 4
        pending = PendingRounds(*(grow_rows(column, capacity) for column in pending))
    is_free = np.ones(len(pending.round), dtype=bool)
    is_free[carried_over] = False
    first_due, last_due = np.full((2, len(rounds)), END)
    return previous._replace(
        pending=pending,
        carried_over=carried_over,
        first_round=int(rounds[0]),
        slots=np.flatnonzero(is_free)[: len(rounds)],
        first_due=first_due,
        last_due=last_due,
    )


def max_arrivals(queue: FeedbackQueue) -> int:
    """Return an upper bound on how many rounds' feedback can arrive during the queue's block."""
    last_round = queue.first_round + len(queue.slots) - 1
    return len(queue.slots) + int((queue.pending.due[queue.carried_over] <= last_round).sum())
