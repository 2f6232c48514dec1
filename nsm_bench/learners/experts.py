"""Hedge and Exp3 with each of the N = 2^n subsets as an expert: reference points for small n.

Both play S with probability ∝ exp(−η·total loss heard of for S), and use feedback on arrival.
With d̄ = 1 + the mean delay, Hedge has η = √(ln N / (d̄T)) / L and Exp3 η = √(ln N / ((N + d̄)T)) / L.
"""

from math import exp, log, sqrt
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.arrays import Floats, Ints
from nsm_bench.errors import InputError
from nsm_bench.game.algorithm import Algorithm, BanditAlgorithm
from nsm_bench.game.compiled import state
from nsm_bench.game.feedback import Function, Play
from nsm_bench.game.point import Point
from nsm_bench.game.problem import Problem
from nsm_bench.game.rates import Rate
from nsm_bench.game.walk import all_subsets, bit_masks
from nsm_bench.keys.limits import MAX_EXPERTS_N


@state
class EveryLoss(NamedTuple):
    values: Floats

    def charge(self, play: Play, f: Function, totals: Floats) -> None:
        f.evaluate(play.walk, self.values)
        for k in range(len(totals)):
            totals[k] += self.values[k]


@state
class PlayedLoss(NamedTuple):
    lipschitz: float

    def charge(self, play: Play, loss: float, totals: Floats) -> None:
        # The probability is that of the round played, not today's. Adding L makes losses
        # non-negative, so that a rare draw can never make a set's weight explode.
        totals[play.choice] += max(0.0, loss + self.lipschitz) / play.probability


@state
class ExponentialWeights(NamedTuple):
    point: Point  # x is each element's chance of being played
    eta: float
    estimator: EveryLoss | PlayedLoss
    totals: Floats
    masks: Ints

    def propose(self, t: int) -> None:
        pass  # `update` has left p ready

    def observe(self, play: Play, feedback: Any) -> None:
        self.estimator.charge(play, feedback, self.totals)

    def update(self, t: int) -> None:
        least, total_weight = self.totals.min(), 0.0
        for k in range(len(self.point.p)):
            # Measured from the leader, weights cannot overflow. Below e^−600 they only slow us.
            exponent = self.eta * (self.totals[k] - least)
            self.point.p[k] = exp(-exponent) if exponent < 600 else 0.0
            total_weight += self.point.p[k]
        self.point.x[:] = 0.0
        for k in range(len(self.point.p)):
            self.point.p[k] /= total_weight
            for j in range(len(self.point.x)):
                self.point.x[j] += self.point.p[k] * (self.masks[k] >> j & 1)


class Hedge(Algorithm):
    family = "rival"
    every_subset = True

    def start(self, problem: Problem) -> ExponentialWeights:
        experts, walk = self.sets_per_play(problem.n), all_subsets(problem.n)
        return ExponentialWeights(
            point=Point(np.full(problem.n, 0.5), walk, np.full(experts, 1 / experts)),
            eta=self.eta(problem).scale,
            estimator=PlayedLoss(problem.lipschitz)
            if self.bandit
            else EveryLoss(np.zeros(experts)),
            totals=np.zeros(experts),
            masks=bit_masks(walk),
        )

    def eta(self, problem: Problem) -> Rate:
        N, d = 2**problem.n, 1 + problem.mean_delay
        spread = (N + d if self.bandit else d) * problem.rounds
        return Rate(problem.step_scale * sqrt(log(N) / spread) / problem.lipschitz)

    def sets_per_play(self, n: int) -> int:
        if n > MAX_EXPERTS_N:
            raise InputError(
                f"algo={type(self).__name__.lower()} weighs all 2^n subsets, so n must be at most "
                f"{MAX_EXPERTS_N}, not {n}; choose another algo."
            )
        return 2**n

    def ignored(self) -> set[str]:
        return {"init"}


class Exp3(Hedge, BanditAlgorithm):
    pass
