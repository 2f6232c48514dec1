"""A learner against one seed's losses and delays: all that the loop needs between blocks."""

import time

import numpy as np

from nsm_bench.game.algorithm import Algorithm, Problem
from nsm_bench.game.feedback import NO_OFFER, Bandit, FullInformation
from nsm_bench.game.feedback_queue import empty_mailbox, for_block, most_arrivals
from nsm_bench.game.global_random import globals_for
from nsm_bench.game.learner_state import UsersPlayer, with_room
from nsm_bench.game.loop import Block, Watcher, play_block
from nsm_bench.game.loss_sequence import Stream, generator
from nsm_bench.game.losses import any_losses
from nsm_bench.game.schedule import Delays, Trigger
from nsm_bench.game.subset_table import SubsetTable, lookup
from nsm_bench.game.views import History, PlayView, as_set
from nsm_bench.support.arrays import Floats, Ints, grow_rows
from nsm_bench.support.jit.calls import Handle


class Match:
    def __init__(
        self,
        algo: Algorithm,
        problem: Problem,
        stream: Stream,
        delays: Delays,
        table: SubsetTable | None,
        history: History | None,
    ) -> None:
        self._globals = globals_for(algo, problem.seed, "learner's globals")
        with self._globals:
            self.player = algo.start(problem)
        self.delays, self.delivered, self.seconds = delays, 0, table.seconds if table else 0.0
        self.own = self.player.own if isinstance(self.player, UsersPlayer) else None
        self.bandit = self.own.bandit if self.own else algo.bandit
        offer = self.own.offer if self.own else NO_OFFER
        self._channel = Bandit(offer) if self.bandit else FullInformation(offer)

        self._losses, self._horizon = stream.adversary.losses(), stream.horizon
        if table:
            self._losses = lookup(table, problem.n)
        elif stream.whole is not None:
            self._losses = self._losses._replace(data=stream.whole)
        self._hidden = any_losses(self._losses)
        point = self.player.point
        self._mailbox = empty_mailbox(
            sets=len(point.p),
            elements=0 if algo.every_subset else len(point.p),
            snapshot=len(point.snapshot),
            data_by_round=bool(table) or stream.whole is not None,
            table=table.values if table and algo.every_subset else None,
        )
        self._after_play = delays.after_play(problem.n)
        self._has_chain, self._history = algo.gradient, history
        self._draws = generator(problem.seed, "sampling")

    def play(self, rounds: Ints, data: Floats, watcher: Watcher) -> Block:
        """Call with every block of rounds in turn."""
        shape = len(rounds), len(self.player.point.x)
        block = Block(
            first_round=int(rounds[0]),
            uniforms=self._draws.random(len(rounds)),
            played=np.zeros(shape, dtype=bool),
            loss=np.empty(len(rounds)),
            expected_loss=np.empty(len(rounds)),
            delays=self.delays.next(rounds),
            arrived=np.empty(len(rounds), dtype=np.int64),
            x=np.empty(shape),
        )
        started = time.perf_counter()
        self._mailbox = mailbox = for_block(self._mailbox, rounds, self._horizon)
        if not mailbox.data_by_round:
            self._store(data)
        if self._history:
            self._history.follow(block.played)
        if self.own:
            self.own.use_losses(self._hidden)
        self.player = with_room(self.player, int(rounds[-1]), most_arrivals(mailbox))
        trigger = self._trigger(block)
        with self.delays.during_play(), self._globals:
            play_block(self.player, self._hidden, trigger, mailbox, self._channel, block, watcher)
        self.seconds += time.perf_counter() - started
        self.delivered += int(block.arrived.sum())
        self.delays.count(block.delays)
        return block

    def evaluations(self) -> float:
        """The mean number of sets whose loss the learner was given, for each round it heard of."""
        return self.bandit + int(self._hidden.numbers.evaluations) / max(1, self.delivered)

    def _store(self, data: Floats) -> None:
        """Keep these rounds' losses beside those in transit."""
        if len(self._losses.data) < (capacity := len(self._mailbox.ledger.round)):
            self._losses = self._losses._replace(data=grow_rows(self._losses.data, capacity))
            self._hidden = any_losses(self._losses)._replace(numbers=self._hidden.numbers)
        self._losses.data[self._mailbox.slots] = data

    def _trigger(self, block: Block) -> Trigger:
        if not callable(delay_of := self._after_play):
            return Trigger(delay_of, 0)
        _, walk, p, _ = self.player.point

        def ask(row: int) -> None:
            chain = (walk.elements[1:].copy(), p.copy()) if self._has_chain else (None, None)
            S, loss = as_set(block.played[row].tobytes()), float(block.loss[row])
            block.delays[row] = delay_of(PlayView(block.first_round + row, S, loss, *chain))

        return Trigger(np.empty(0, dtype=np.int64), Handle(ask))
