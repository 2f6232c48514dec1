"""A learner against one seed's losses and delays: all that the loop needs between blocks."""

import time

import numpy as np

from nsm_bench.arrays import Floats, Ints, lengthened
from nsm_bench.game.algorithm import Algorithm, Problem
from nsm_bench.game.feedback import Bandit, FullInformation
from nsm_bench.game.global_random import globals_for
from nsm_bench.game.loop import Block, Ledger, Onlooker, play_block
from nsm_bench.game.losses import any_losses
from nsm_bench.game.mailbox import Mailbox
from nsm_bench.game.player import with_room
from nsm_bench.game.schedule import Delays
from nsm_bench.game.stream import Stream, generator
from nsm_bench.game.subsets import SubsetTable, rows_of_table


class Match:
    def __init__(
        self,
        algo: Algorithm,
        problem: Problem,
        stream: Stream,
        delays: Delays,
        table: SubsetTable | None,
    ) -> None:
        self._globals = globals_for(algo, problem.seed, "learner's globals")
        with self._globals:
            self.player = algo.start(problem)
        self._algo, self.delays, self.delivered, self.seconds = algo, delays, 0, 0.0
        # A user's learner may choose its feedback only when it is made.
        self.bandit = getattr(self.player, "bandit", algo.bandit)
        self._channel = Bandit() if self.bandit else FullInformation()
        self._table = table
        if table:
            self.seconds = table.seconds
        sets = len(self.player.point.p)
        self._mailbox = Mailbox(
            values=sets if self._table is None else 0,
            horizon=stream.horizon,
            elements=0 if algo.every_subset else sets,
            snapshot=len(self.player.point.snapshot),
        )
        self._adversary = stream.adversary
        self._losses, self._whole = stream.adversary.losses(), stream.whole
        if self._whole is not None:
            self._losses = self._losses._replace(data=self._whole)
        self._hidden = any_losses(self._losses)
        self._draws = generator(problem.seed, "sampling")

    def play(self, rounds: Ints, data: Floats, onlooker: Onlooker) -> Block:
        """Call with every block of rounds in turn."""
        mailbox, shape = self._mailbox, (len(rounds), len(self.player.point.x))
        slots, arrival_rounds, arrival_slots = mailbox.post(rounds, self.delays.next(rounds))
        started = time.perf_counter()
        ledger, data_rows = self._stored(rounds, data, slots)
        block = Block(
            first_round=int(rounds[0]),
            slots=slots,
            data_rows=data_rows,
            uniforms=self._draws.random(len(rounds)),
            arrival_rounds=arrival_rounds,
            arrival_slots=arrival_slots,
            played=np.zeros(shape, dtype=bool),
            loss=np.empty(len(rounds)),
            expected_loss=np.empty(len(rounds)),
            x=np.empty(shape),
        )
        self.player = with_room(self.player, int(rounds[-1]), len(arrival_slots))
        with self._globals:
            play_block(self.player, self._channel, self._hidden, ledger, block, onlooker)
        self.seconds += time.perf_counter() - started
        self.delivered += len(arrival_slots)
        return block

    def evaluations(self) -> float:
        """The mean number of sets whose loss the learner was given, for each round it heard of."""
        return (
            1.0 if self.bandit else int(self._hidden.numbers.evaluations) / max(1, self.delivered)
        )

    def _stored(self, rounds: Ints, data: Floats, slots: Ints) -> tuple[Ledger, Ints]:
        """Keep these rounds' losses beside those in transit. Returns where they stand."""
        ledger = self._mailbox.ledger
        if self._table is not None:
            return ledger._replace(values=self._table.values), rounds - 1
        if self._algo.every_subset:
            ledger.values[slots] = rows_of_table(self._adversary, data)
            return ledger, slots
        if self._whole is not None:
            return ledger, rounds - 1
        if len(self._losses.data) < (capacity := len(ledger.round)):
            self._losses = self._losses._replace(data=lengthened(self._losses.data, capacity))
            self._hidden = any_losses(self._losses)._replace(numbers=self._hidden.numbers)
        self._losses.data[slots] = data
        return ledger, slots
