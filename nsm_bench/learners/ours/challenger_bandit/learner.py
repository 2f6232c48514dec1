"""Our bandit learner for losses that fool a linear model. It needs neither L, T nor the delays.

It plays the model of `adaptive_bandit`, leaning toward leaving out an element that is in doubt,
and looks for proof that the model is wrong:

1. A shrinking share of rounds goes to scouts: a random set of a random chain, so of any size, or
   a neighbour of a scout that did far better than predicted. Only the opening scouts feed the
   model, which is meant to be right near its favourite set.
2. A scout that beats what the model promises for its favourite is retested while it stays ahead.
3. Once its lead is significant, the model starts again, centred on that set.

No regret bound is claimed. A good set that few scouts come near can stay hidden for long.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.learner_state import NOT_CHOSEN, Action, Point
from nsm_bench.learners.ours import Untuned
from nsm_bench.learners.ours.adaptive_bandit import LinearThompson, linear_thompson
from nsm_bench.learners.ours.challenger_bandit.retests import Retests, no_retests
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import Record, copy, jit_state, record

OPENING = 3  # observations for each element, until which every play is a scout
EARLY_SCOUTS, LASTING_SCOUTS = 0.7, 0.05  # then their share is EARLY·n/t + LASTING·√(n/t)
FEWEST_TESTS = 4

# In standard deviations.
LEAN, SURPRISE, SIGNIFICANT = 0.5, 2.0, 3.0
# A model that starts again has this variance for each θ_j, and this much faith in the winner.
DOUBT, FAITH = 3.0, 1.5

KIND = 0  # its place in the snapshot
# The kind of a play, unless it is the number of a retest.
MODEL, SCOUT, OPENING_SCOUT = NOT_CHOSEN, -2, -3


@jit_state
class Scouting(NamedTuple):
    point: Point  # the model's, with the kind of play as its snapshot
    model: LinearThompson
    retests: Retests
    # centred: the round in which the model last started again. lucky_loss: that of `lucky`.
    # follow_ups: how many more of its neighbours may be tried.
    numbers: Record
    lucky: Floats  # the scout that did far better than predicted
    S: Floats
    favourite: Floats

    def propose(self, t: int) -> None:
        n, rng, kind = len(self.S), self.model.rng, MODEL
        self.model.propose(t)
        if self.model.numbers.observed < OPENING * n and not self.numbers.centred:
            kind = OPENING_SCOUT
        elif rng.random() < EARLY_SCOUTS * n / t + LASTING_SCOUTS * sqrt(n / t):
            kind = SCOUT
        elif rng.random() < 0.5:
            kind = self.retests.due()  # which is MODEL if there is none
        self.point.snapshot[KIND] = kind

        if kind >= 0:
            self.retests.sent[kind] += 1
            self.point.select_positive(self.retests.sets[kind])
        elif kind != MODEL:
            self.choose_a_scout()
            self.point.select_positive(self.S)

    def choose_a_scout(self) -> None:
        n, S, rng = len(self.S), self.S, self.model.rng
        if self.numbers.follow_ups > 0 and rng.random() < 0.5:
            flipped = int(rng.random() * n)
            copy(self.lucky, S)
            S[flipped] = 1 - S[flipped]
            self.numbers.follow_ups -= 1
        else:
            share = rng.random()
            for j in range(n):
                S[j] = rng.random() < share

    def observe(self, play: Action, loss: float) -> None:
        model, retests, n, kind = self.model, self.retests, len(self.S), int(play.snapshot[KIND])
        loss = model.screened(loss)
        if play.round <= self.numbers.centred:
            return
        if kind in (MODEL, OPENING_SCOUT):
            model.learn(play, loss)
        if model.numbers.observed < 2 * n:  # too early to judge by; or the model has been reset
            retests.sent[:], self.numbers.follow_ups = 0.0, 0
            return
        if kind == MODEL:
            return

        S, favourite, differs = self.S, self.favourite, False
        S[:] = 0.0
        for j in play.walk.elements[1 : play.choice + 1]:
            S[j] = 1.0
        for j in range(n):
            favourite[j] = model.theta[j] < 0
            differs |= favourite[j] != S[j]
        promised = self.predicted(favourite)
        if kind < 0:
            self.note_a_surprise(loss)
            if differs and loss < promised:
                retests.admit(S, loss, model.numbers.now)
        elif retests.sent[kind] and play.round > retests.since[kind]:
            retests.record(kind, loss)
            if differs and retests.means[kind] < promised:
                self.centre_if_confirmed(kind, promised)
            else:
                retests.sent[kind] = 0

    def predicted(self, S: Floats) -> float:
        loss = self.model.theta[len(S)]
        for j in range(len(S)):
            loss += S[j] * self.model.theta[j]
        return loss

    def note_a_surprise(self, loss: float) -> None:
        deviation = sqrt(self.model.numbers.noise_variance)
        surprising = loss < self.predicted(self.S) - SURPRISE * deviation
        replaces_the_last = self.numbers.follow_ups <= 0 or loss < self.numbers.lucky_loss
        if surprising and replaces_the_last:
            copy(self.S, self.lucky)
            self.numbers.lucky_loss, self.numbers.follow_ups = loss, len(self.S)

    def is_in_the_promise(self, j: int) -> bool:
        """Whether θ_j is a term of the favourite's predicted loss. θ_n always is."""
        return j == len(self.favourite) or self.favourite[j] > 0

    def centre_if_confirmed(self, c: int, promised: float) -> None:
        model, S, n = self.model, self.S, len(self.S)
        count, mean = self.retests.heard[c], self.retests.means[c]
        noise = model.numbers.noise_variance
        variance, doubt = (self.retests.squares[c] + noise) / count, 0.0
        for i in range(n + 1):
            for j in range(n + 1):
                if self.is_in_the_promise(i) and self.is_in_the_promise(j):
                    doubt += noise * model.covariance[i, j]
        if count < FEWEST_TESTS or promised - mean <= SIGNIFICANT * sqrt(variance / count + doubt):
            return

        # The winner's loss is known, and each θ_j is a guess in its favour.
        model.forget(DOUBT)
        model.theta[n], model.covariance[n, n] = mean, 1 / count
        for j in range(n):
            model.theta[j] = (1 - 2 * S[j]) * FAITH * sqrt(DOUBT * variance)
            model.theta[n] -= S[j] * model.theta[j]
            model.covariance[j, n] = model.covariance[n, j] = -S[j] * DOUBT
            model.covariance[n, n] += S[j] * DOUBT
        model.numbers.noise_variance, model.numbers.observed = variance, 2 * n
        self.numbers.centred, self.retests.sent[:] = model.numbers.now, 0.0

    def update(self, t: int) -> None:
        pass  # `observe` has done the work


class ChallengerBandit(Untuned):
    bandit = True

    def start(self, problem: Problem) -> Scouting:
        n, model = problem.n, linear_thompson(problem.n, problem.rng, LEAN)
        point = model.point._replace(snapshot=np.zeros(1))
        numbers = record(centred=0, lucky_loss=0.0, follow_ups=0)
        return Scouting(point, model, no_retests(n), numbers, *np.zeros((3, n)))
