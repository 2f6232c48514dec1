"""Our bandit learner for losses that mislead a linear model.

It needs neither L, the horizon nor the delays.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.learner_state import NOT_CHOSEN, Action, Point
from nsm_bench.learners.ours import TuningFreeAlgorithm
from nsm_bench.learners.ours.adaptive_bandit import LinearThompson, new_linear_thompson
from nsm_bench.learners.ours.challenger_bandit.retests import Retests, new_retests
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import Record, copy_into, jit_state, record

OPENING_PER_ELEMENT = 3  # every play is a scout until the model has this many observations, times n
EARLY_SCOUTS, LASTING_SCOUTS = 0.7, 0.05  # then their share is EARLY·n/t + LASTING·√(n/t)
FEWEST_TESTS = 4  # losses of a set before the model may restart at it

# In standard deviations: the model's bias toward leaving an element out, the error that makes a
# scout surprising, and the lead that confirms a retested set.
LEAN, SURPRISE, SIGNIFICANT = 0.5, 2.0, 3.0
# A restarted model has this variance for each θ_j, in units of the noise variance, and each θ_j
# favours the confirmed set by this many standard deviations.
RESTART_VARIANCE, RESTART_CONFIDENCE = 3.0, 1.5

KIND = 0  # the snapshot's entry that holds the kind of play
# The kinds of play. A retest is marked by its row in `Retests` instead, which is not negative.
MODEL, SCOUT, OPENING_SCOUT = NOT_CHOSEN, -2, -3


@jit_state
class ChallengerBanditState(NamedTuple):
    """The state of `challenger_bandit`. Sets are indicator vectors."""

    point: Point  # the model's point, with the kind of play as its snapshot
    model: LinearThompson
    retests: Retests
    # Centred: the round in which the model last restarted. lucky_loss: the loss of `lucky`.
    # follow_ups: how many more of its neighbours may be tried.
    numbers: Record
    lucky: Floats  # the scout that did far better than predicted
    S: Floats  # buffer for the set that is being proposed or observed
    favourite: Floats  # the set that the model predicts to be best

    def propose(self, t: int) -> None:
        """Play the model's set, a scout or a retest, and note which in the snapshot."""
        n, rng, kind = len(self.S), self.model.rng, MODEL
        self.model.propose(t)
        if self.model.numbers.observed < OPENING_PER_ELEMENT * n and not self.numbers.centred:
            kind = OPENING_SCOUT
        elif rng.random() < EARLY_SCOUTS * n / t + LASTING_SCOUTS * sqrt(n / t):
            kind = SCOUT
        elif rng.random() < 0.5:
            kind = self.retests.next_to_retest()  # which is MODEL if there is none
        self.point.snapshot[KIND] = kind

        if kind >= 0:
            self.retests.sent[kind] += 1
            self.point.select_positive(self.retests.sets[kind])
        elif kind != MODEL:
            self.choose_scout()
            self.point.select_positive(self.S)

    def choose_scout(self) -> None:
        """Set S to a neighbour of the lucky scout, or to a random set of a random size."""
        n, S, rng = len(self.S), self.S, self.model.rng
        if self.numbers.follow_ups > 0 and rng.random() < 0.5:
            flipped = int(rng.random() * n)
            copy_into(self.lucky, S)
            S[flipped] = 1 - S[flipped]
            self.numbers.follow_ups -= 1
        else:
            share = rng.random()
            for j in range(n):
                S[j] = rng.random() < share

    def observe(self, action: Action, loss: float) -> None:
        """Give the loss to the model or to the retests, depending on the kind of play.

        Rounds that were played before the model's last restart are ignored.
        """
        model, retests, n, kind = self.model, self.retests, len(self.S), int(action.snapshot[KIND])
        loss = model.clip_loss(loss)
        if action.round <= self.numbers.centred:
            return
        if kind in (MODEL, OPENING_SCOUT):
            model.update_filter(action, loss)
        if model.numbers.observed < 2 * n:  # too few losses to judge the scouts by
            retests.sent[:], self.numbers.follow_ups = 0.0, 0
            return
        if kind == MODEL:
            return

        S, favourite, differs = self.S, self.favourite, False
        S[:] = 0.0
        for j in action.walk.elements[1 : action.choice + 1]:
            S[j] = 1.0
        for j in range(n):
            favourite[j] = model.theta[j] < 0
            differs |= favourite[j] != S[j]
        favourite_loss = self.predicted_loss(favourite)
        if kind < 0:
            self.follow_up_if_surprising(loss)
            if differs and loss < favourite_loss:
                retests.admit(S, loss, model.numbers.now)
        elif retests.sent[kind] and action.round > retests.since[kind]:
            retests.add_retest_loss(kind, loss)
            if differs and retests.means[kind] < favourite_loss:
                self.recentre_if_confirmed(kind, favourite_loss)
            else:
                retests.sent[kind] = 0

    def predicted_loss(self, S: Floats) -> float:
        """Return the linear model's prediction of the loss of S."""
        loss = self.model.theta[len(S)]
        for j in range(len(S)):
            loss += S[j] * self.model.theta[j]
        return loss

    def follow_up_if_surprising(self, loss: float) -> None:
        """Make S the lucky scout if its loss is far below the prediction.

        A lucky scout that still has follow-ups is replaced only by one with a lower loss.
        """
        deviation = sqrt(self.model.numbers.noise_variance)
        surprising = loss < self.predicted_loss(self.S) - SURPRISE * deviation
        replaces_the_last = self.numbers.follow_ups <= 0 or loss < self.numbers.lucky_loss
        if surprising and replaces_the_last:
            copy_into(self.S, self.lucky)
            self.numbers.lucky_loss, self.numbers.follow_ups = loss, len(self.S)

    def is_favourite_term(self, j: int) -> bool:
        """Return whether θ_j is a term of the favourite's predicted loss. θ_n always is."""
        return j == len(self.favourite) or self.favourite[j] > 0

    def recentre_if_confirmed(self, row: int, favourite_loss: float) -> None:
        """Restart the model at S if the retests show S to be significantly better.

        `row` is the row of S in the retests, and `favourite_loss` is the prediction to beat.
        """
        model, S, n = self.model, self.S, len(self.S)
        count, mean = self.retests.heard[row], self.retests.means[row]
        noise = model.numbers.noise_variance
        variance, model_variance = (self.retests.squares[row] + noise) / count, 0.0
        for i in range(n + 1):
            for j in range(n + 1):
                if self.is_favourite_term(i) and self.is_favourite_term(j):
                    model_variance += noise * model.covariance[i, j]
        standard_error = sqrt(variance / count + model_variance)
        if count < FEWEST_TESTS or favourite_loss - mean <= SIGNIFICANT * standard_error:
            return

        # The confirmed set's loss is known, and each θ_j is a guess in its favour.
        model.reset_model(RESTART_VARIANCE)
        model.theta[n], model.covariance[n, n] = mean, 1 / count
        for j in range(n):
            model.theta[j] = (1 - 2 * S[j]) * RESTART_CONFIDENCE * sqrt(RESTART_VARIANCE * variance)
            model.theta[n] -= S[j] * model.theta[j]
            model.covariance[j, n] = model.covariance[n, j] = -S[j] * RESTART_VARIANCE
            model.covariance[n, n] += S[j] * RESTART_VARIANCE
        model.numbers.noise_variance, model.numbers.observed = variance, 2 * n
        self.numbers.centred, self.retests.sent[:] = model.numbers.now, 0.0

    def update(self, t: int) -> None:
        """Do nothing, since `observe` has done the work."""


class ChallengerBandit(TuningFreeAlgorithm):
    """The linear model of `adaptive_bandit`, with trials of sets that might prove it wrong.

    The learner plays from that model, with a bias toward leaving out an uncertain element. Also:

    1. A shrinking share of rounds goes to scouts. A scout is a random set of a random size, or a
       neighbour of a scout that did far better than predicted. Only the opening scouts update the
       model, which is meant to be accurate near its favourite set.
    2. A scout that beats the loss predicted for the favourite is retested while it stays ahead.
    3. Once its lead is significant, the model restarts, centred on that set.

    No regret bound is claimed. A good set that few scouts come near can stay hidden for long.
    """

    bandit = True

    def start(self, problem: Problem) -> ChallengerBanditState:
        """Return the state before round 1: the model at its prior, and no retests."""
        n, model = problem.n, new_linear_thompson(problem.n, problem.rng, LEAN)
        point = model.point._replace(snapshot=np.zeros(1))
        numbers = record(centred=0, lucky_loss=0.0, follow_ups=0)
        return ChallengerBanditState(point, model, new_retests(n), numbers, *np.zeros((3, n)))
