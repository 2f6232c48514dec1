"""A learner against one seed's losses and delays: all that the loop needs between blocks."""

import time

import numpy as np

from nsm_bench.game.algorithm import Algorithm, Problem
from nsm_bench.game.feedback import NO_QUERY_HOOK, Bandit, FullInformation
from nsm_bench.game.feedback_queue import empty_queue, for_block, most_arrivals
from nsm_bench.game.global_random import global_random_for
from nsm_bench.game.learner_state import CustomState, ensure_capacity
from nsm_bench.game.loop import Block, RoundCallback, run_block
from nsm_bench.game.loss_sequence import LossSequence, random_stream
from nsm_bench.game.losses import generic_losses
from nsm_bench.game.schedule import Delays, DelayTrigger
from nsm_bench.game.subset_table import SubsetTable, lookup
from nsm_bench.game.views import History, Play, set_from_mask
from nsm_bench.support.arrays import Floats, Ints, grow_rows
from nsm_bench.support.jit.calls import Handle


class Simulation:
    def __init__(
        self,
        algo: Algorithm,
        problem: Problem,
        sequence: LossSequence,
        delays: Delays,
        table: SubsetTable | None,
        history: History | None,
    ) -> None:
        self._globals = global_random_for(algo, problem.seed, "learner's globals")
        with self._globals:
            self.learner_state = algo.start(problem)
        self.delays, self.delivered, self.seconds = delays, 0, table.seconds if table else 0.0
        self.own = self.learner_state.own if isinstance(self.learner_state, CustomState) else None
        self.bandit = self.own.bandit if self.own else algo.bandit
        query_hook = self.own.query_hook if self.own else NO_QUERY_HOOK
        self._feedback_model = Bandit(query_hook) if self.bandit else FullInformation(query_hook)

        self._losses, self._horizon = sequence.adversary.losses(), sequence.horizon
        if table:
            self._losses = lookup(table, problem.n)
        elif sequence.whole is not None:
            self._losses = self._losses._replace(data=sequence.whole)
        self._hidden = generic_losses(self._losses)
        point = self.learner_state.point
        self._queue = empty_queue(
            sets=len(point.p),
            elements=0 if algo.uses_all_subsets else len(point.p),
            snapshot=len(point.snapshot),
            data_by_round=bool(table) or sequence.whole is not None,
            table=table.values if table and algo.uses_all_subsets else None,
        )
        self._after_play = delays.after_play(problem.n)
        self._has_chain, self._history = algo.gradient, history
        self._draws = random_stream(problem.seed, "sampling")

    def play(self, rounds: Ints, data: Floats, watcher: RoundCallback) -> Block:
        """Call with every block of rounds in turn."""
        shape = len(rounds), len(self.learner_state.point.x)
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
        self._queue = queue = for_block(self._queue, rounds, self._horizon)
        if not queue.data_by_round:
            self._store(data)
        if self._history:
            self._history.follow(block.played)
        if self.own:
            self.own.use_losses(self._hidden)
        self.learner_state = ensure_capacity(
            self.learner_state, int(rounds[-1]), most_arrivals(queue)
        )
        trigger = self._trigger(block)
        with self.delays.during_play(), self._globals:
            run_block(
                self.learner_state,
                self._hidden,
                trigger,
                queue,
                self._feedback_model,
                block,
                watcher,
            )
        self.seconds += time.perf_counter() - started
        self.delivered += int(block.arrived.sum())
        self.delays.count(block.delays)
        return block

    def evaluations(self) -> float:
        """The mean number of sets whose loss the learner was given, for each round it heard of."""
        return self.bandit + int(self._hidden.numbers.evaluations) / max(1, self.delivered)

    def _store(self, data: Floats) -> None:
        """Keep these rounds' losses beside those in transit."""
        if len(self._losses.data) < (capacity := len(self._queue.pending.round)):
            self._losses = self._losses._replace(data=grow_rows(self._losses.data, capacity))
            self._hidden = generic_losses(self._losses)._replace(numbers=self._hidden.numbers)
        self._losses.data[self._queue.slots] = data

    def _trigger(self, block: Block) -> DelayTrigger:
        if not callable(delay_of := self._after_play):
            return DelayTrigger(delay_of, 0)
        _, walk, p, _ = self.learner_state.point

        def ask(row: int) -> None:
            chain = (walk.elements[1:].copy(), p.copy()) if self._has_chain else (None, None)
            S, loss = set_from_mask(block.played[row].tobytes()), float(block.loss[row])
            block.delays[row] = delay_of(Play(block.first_round + row, S, loss, *chain))

        return DelayTrigger(np.empty(0, dtype=np.int64), Handle(ask))
