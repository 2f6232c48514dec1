"""Runs one learner against one seed's losses and delays, a block of rounds at a time.

runner/seed_loop.py creates a `Simulation` for each seed. The simulation does what compiled code
cannot: it starts the learner, allocates each block's arrays and enlarges the feedback queue.

Next: `run_block` in loop.py runs the rounds.
"""

import time

import numpy as np

from nsm_bench.game.algorithm import Algorithm, Problem
from nsm_bench.game.custom_adapter import adapter_of
from nsm_bench.game.feedback import NO_QUERY_HOOK, Bandit, FullInformation
from nsm_bench.game.feedback_queue import empty_queue, max_arrivals, queue_for_block
from nsm_bench.game.global_random import global_random_for
from nsm_bench.game.learner_state import ensure_capacity
from nsm_bench.game.loop import Block, RoundCallback, run_block
from nsm_bench.game.loss_sequence import LossSequence, random_stream
from nsm_bench.game.losses import to_generic_losses
from nsm_bench.game.schedule import Delays, DelayTrigger
from nsm_bench.game.subset_table import SubsetTable, table_losses
from nsm_bench.game.views import History, Play, set_from_mask
from nsm_bench.support.arrays import Floats, Ints, grow_rows
from nsm_bench.support.jit.calls import Handle


class Simulation:
    """One seed in progress: the learner's state, the losses, the delays and the feedback queue.

    Parameters
    ----------
    algo, problem
        The learner's configuration, and the facts from which its state is started.
    sequence, delays
        The seed's losses and delays.
    table
        Every subset's loss in every round, if the losses are to be looked up instead of evaluated.
    history
        Where to record the sets played, if the adversary reacts to them.

    Attributes
    ----------
    problem, sequence, delays
        As given.
    adapter : LearnerAdapter or None
        The wrapper around the user's object, if the learner is custom.
    bandit : bool
        Whether the learner receives bandit feedback.
    delivered : int
        The number of rounds whose feedback has arrived.
    seconds : float
        The time spent running blocks, plus the time that building `table` took.
    """

    def __init__(
        self,
        algo: Algorithm,
        problem: Problem,
        sequence: LossSequence,
        delays: Delays,
        table: SubsetTable | None,
        history: History | None,
    ) -> None:
        self.problem, self.sequence = problem, sequence
        self._globals = global_random_for(algo, problem.seed, "learner's globals")
        with self._globals:
            self.learner_state = algo.start(problem)
        self.delays, self.delivered, self.seconds = delays, 0, table.seconds if table else 0.0
        self.adapter = adapter_of(self.learner_state)
        self.bandit = self.adapter.bandit if self.adapter else algo.bandit
        query_hook = self.adapter.query_hook if self.adapter else NO_QUERY_HOOK
        self._feedback_model = Bandit(query_hook) if self.bandit else FullInformation(query_hook)

        self._losses = sequence.adversary.losses()
        if table:
            self._losses = table_losses(table, problem.n)
        elif sequence.cached_data is not None:
            self._losses = self._losses._replace(data=sequence.cached_data)
        self._generic_losses = to_generic_losses(self._losses)
        point, all_subsets = self.learner_state.point, algo.uses_all_subsets
        data_by_round = bool(table) or sequence.cached_data is not None
        subset_losses = table.values if table and all_subsets else None
        self._queue = empty_queue(point, all_subsets, data_by_round, subset_losses)
        self._delay_rule = delays.triggered_rule(problem.n)
        self._has_chain, self._history = algo.gradient, history
        self._sampling_rng = random_stream(problem.seed, "sampling")

    def run_block(self, rounds: Ints, data: Floats, callback: RoundCallback) -> Block:
        """Run the next block of `rounds`, whose losses `data` defines, and return its results."""
        shape = len(rounds), len(self.learner_state.point.x)
        block = Block(
            first_round=int(rounds[0]),
            uniforms=self._sampling_rng.random(len(rounds)),
            played=np.zeros(shape, dtype=bool),
            loss=np.empty(len(rounds)),
            expected_loss=np.empty(len(rounds)),
            delays=self.delays.next(rounds),
            arrived=np.empty(len(rounds), dtype=np.int64),
            x=np.empty(shape),
        )
        started = time.perf_counter()
        self._queue = queue = queue_for_block(self._queue, rounds, self.sequence.horizon)
        if not queue.data_by_round:
            self._store_losses(data)
        if self._history:
            self._history.start_block(block.played)
        if self.adapter:
            self.adapter.use_losses(self._generic_losses)
        state = ensure_capacity(self.learner_state, int(rounds[-1]), max_arrivals(queue))
        self.learner_state = state
        losses, trigger = self._generic_losses, self._delay_trigger(block)
        with self.delays.random_context(), self._globals:
            run_block(state, losses, trigger, queue, self._feedback_model, block, callback)
        self.seconds += time.perf_counter() - started
        self.delivered += int(block.arrived.sum())
        self.delays.add_to_statistics(block.delays)
        return block

    def mean_evaluations(self) -> float:
        """Return the mean number of set losses that the learner received per delivered round."""
        evaluated = int(self._generic_losses.numbers.evaluations) / max(1, self.delivered)
        return evaluated + 1 if self.bandit else evaluated  # a bandit also sees its own set's loss

    def _store_losses(self, data: Floats) -> None:
        """Copy the block's loss data into its slots, beside that of the rounds in transit."""
        if len(self._losses.data) < (capacity := len(self._queue.pending.round)):
            self._losses = self._losses._replace(data=grow_rows(self._losses.data, capacity))
            counters = self._generic_losses.numbers
            self._generic_losses = to_generic_losses(self._losses)._replace(numbers=counters)
        self._losses.data[self._queue.slots] = data

    def _delay_trigger(self, block: Block) -> DelayTrigger:
        """Return the object through which the loop sets the delays that depend on the play."""
        if not callable(delay_of := self._delay_rule):
            return DelayTrigger(delay_of, 0)
        _, walk, p, _ = self.learner_state.point

        def set_delay(row: int) -> None:
            chain = (walk.elements[1:].copy(), p.copy()) if self._has_chain else (None, None)
            S, loss = set_from_mask(block.played[row].tobytes()), float(block.loss[row])
            block.delays[row] = delay_of(Play(block.first_round + row, S, loss, *chain))

        return DelayTrigger(np.empty(0, dtype=np.int64), Handle(set_delay))
