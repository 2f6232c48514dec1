"""A learner against one seed's losses and delays: all that the loop needs between blocks."""

import time

import numpy as np

from nsm_bench.arrays import Floats, Ints
from nsm_bench.game.algorithm import Algorithm
from nsm_bench.game.feedback import Bandit, FullInformation
from nsm_bench.game.loop import Block, play_block
from nsm_bench.game.mailbox import Mailbox
from nsm_bench.game.problem import Problem
from nsm_bench.game.schedule import Delays
from nsm_bench.game.stream import Stream, generator


class Match:
    def __init__(self, algo: Algorithm, problem: Problem, stream: Stream, delays: Delays) -> None:
        self.player, self.delivered, self.seconds = algo.start(problem), 0, 0.0
        self._algo, self._delays = algo, delays
        self._channel = Bandit() if algo.bandit else FullInformation()
        self._mailbox = Mailbox(stream.adversary.losses(), len(self.player.point.p), stream.horizon)
        self._draws = generator(stream.seed, "sampling")

    def play(self, rounds: Ints, data: Floats) -> Block:
        """Call with every block of rounds in turn."""
        mailbox, shape = self._mailbox, (len(rounds), len(self.player.point.x))
        slots, arrival_rounds, arrival_slots = mailbox.post(rounds, self._delays.next(rounds), data)
        block = Block(
            first_round=int(rounds[0]),
            slots=slots,
            uniforms=self._draws.random(len(rounds)),
            arrival_rounds=arrival_rounds,
            arrival_slots=arrival_slots,
            played=np.zeros(shape, dtype=bool),
            loss=np.empty(len(rounds)),
            expected_loss=np.empty(len(rounds)),
            x=np.empty(shape),
        )
        self.player = self._algo.make_room(self.player, int(rounds[-1]), len(arrival_slots))
        started = time.perf_counter()
        play_block(self.player, self._channel, mailbox.losses, mailbox.ledger, block)
        self.seconds += time.perf_counter() - started
        self.delivered += len(arrival_slots)
        return block
