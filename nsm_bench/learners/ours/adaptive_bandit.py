"""Our bandit learner. It needs neither L, the horizon nor the delays.

It does without importance weights, whose variance is what slows DBAGD. Instead:

1. A Kalman filter fits loss(S) ≈ θ_n + Σ_{j ∈ S} θ_j to whatever feedback has arrived. Its
   covariance is in units of the measured noise variance, so rescaling the losses changes nothing.
2. Element j is played, independently, with the filter's probability that θ_j < 0. Exploration
   thus goes where the sign is in doubt (Thompson sampling, one coordinate at a time).
   Certainty is capped, so an element misjudged early is still tried now and then.
3. The losses are not linear, so θ is allowed to drift: the fit follows the sets played lately.
4. A run of errors of one sign (a CUSUM test) means the losses have changed, and reopens all doubt,
   unless changes come too fast to follow. Then they count as noise, and the fit is their average.
5. One huge loss is cut down to the range of the others (outliers.py).

No regret bound is claimed. The model is biased, so the learner can settle on a set that only a
change of several elements would improve, and it is slow to notice gains in elements it has dropped.
"""

from math import erf, log, sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.ours import Untuned
from nsm_bench.learners.ours.outliers import OutlierClipper, new_outlier_clipper
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import Record, jit_state, record

# Variances of θ_j, in units of the noise variance.
PRIOR = 10.0
EARLY_DRIFT, LASTING_DRIFT = 3.0, 0.003  # observation m adds EARLY/m² + LASTING/m
AFTER_CHANGE = 1.0

# After m observations, no sign is trusted by more than √(CERTAINTY·ln m) standard deviations.
CERTAINTY = 1.25

NOISE_WINDOW = 100  # observations

# The CUSUM test, in standard deviations.
SLACK, OUTLIER, ALARM = 0.5, 3.0, 10.0

# Following a change takes about this many mean delays, plus this many rounds for each element.
DELAYS_TO_FOLLOW, ROUNDS_TO_FOLLOW = 1.5, 15


@jit_state
class ChangeDetector(NamedTuple):
    numbers: Record  # the CUSUM sums of errors above and below 0, last_alarm and mean_delay

    def worth_following(self, surprise: float, now: int, n: int) -> bool:
        """Whether this error reveals a change, and the last one was long enough ago."""
        own, surprise = self.numbers, max(-OUTLIER, min(OUTLIER, surprise))
        own.above = max(0.0, own.above + surprise - SLACK)
        own.below = max(0.0, own.below - surprise - SLACK)
        if max(own.above, own.below) <= ALARM:
            return False
        calm, own.last_alarm = now - own.last_alarm, now
        own.above = own.below = 0.0
        return calm > DELAYS_TO_FOLLOW * own.mean_delay + ROUNDS_TO_FOLLOW * n


@jit_state
class LinearThompson(NamedTuple):
    point: Point  # x is each element's chance of being played
    theta: Floats
    covariance: Floats
    numbers: Record  # now, observed and noise_variance
    changes: ChangeDetector
    draws: Floats
    leverage: Floats
    rng: np.random.Generator
    screen: OutlierClipper
    lean: float  # standard deviations toward leaving an element out

    def propose(self, t: int) -> None:
        self.numbers.now = t
        surest = sqrt(CERTAINTY * log(self.numbers.observed + 1))
        if self.screen.on_probation():
            surest = 0.0
        for j in range(len(self.point.x)):
            doubt = sqrt(self.numbers.noise_variance * self.covariance[j, j])
            score = -self.theta[j] / doubt - self.lean if doubt > 0 else 0.0
            score = max(-surest, min(surest, score))
            self.point.x[j] = (1 + erf(score / sqrt(2.0))) / 2
            self.draws[j] = score + self.rng.standard_normal()
        self.point.select_positive(self.draws)

    def observe(self, play: Action, loss: float) -> None:
        self.learn(play, self.screened(loss))

    def screened(self, loss: float) -> float:
        if self.screen.warmup_had_outlier():
            self.forget(PRIOR)
            self.numbers.observed, self.numbers.noise_variance = 0, 0.0
        return self.screen.passed(loss)

    def forget(self, doubt: float) -> None:
        self.theta[:], self.covariance[:] = 0.0, 0.0
        self.changes.numbers.above = self.changes.numbers.below = 0.0
        for i in range(len(self.theta)):
            self.covariance[i, i] = doubt

    def learn(self, play: Action, loss: float) -> None:
        n, own, changes = len(self.point.x), self.numbers, self.changes.numbers
        theta, covariance, leverage = self.theta, self.covariance, self.leverage
        played = play.walk.elements[1 : play.choice + 1]
        own.observed += 1
        m, now = own.observed, own.now
        changes.mean_delay += (now - play.round - changes.mean_delay) / m
        if m == 1:
            theta[n] = loss  # so that a constant in every loss is not taken for noise

        for i in range(n + 1):
            leverage[i] = covariance[i, n]
            for j in played:
                leverage[i] += covariance[i, j]
        error, error_variance = loss - theta[n], 1 + leverage[n]
        for j in played:
            error -= theta[j]
            error_variance += leverage[j]
        for i in range(n + 1):
            theta[i] += leverage[i] * error / error_variance
            for j in range(n + 1):
                covariance[i, j] -= leverage[i] * leverage[j] / error_variance

        drift, noise = EARLY_DRIFT / (m * m) + LASTING_DRIFT / m, own.noise_variance
        if m > n and noise > 0:
            surprise = error / sqrt(error_variance * noise)
            if self.changes.worth_following(surprise, now, n):
                drift += AFTER_CHANGE
        for i in range(n + 1):
            covariance[i, i] += drift
        window = m if self.screen.has_met_outliers() else min(m, NOISE_WINDOW)  # they are rare
        own.noise_variance += (error * error / error_variance - noise) / window

    def update(self, t: int) -> None:
        pass  # `observe` has updated the model


def linear_thompson(n: int, rng: np.random.Generator, lean: float = 0.0) -> LinearThompson:
    return LinearThompson(
        point=new_point(np.full(n, 0.5)),
        theta=np.zeros(n + 1),
        covariance=PRIOR * np.eye(n + 1),
        numbers=record(now=0, observed=0, noise_variance=0.0),
        changes=ChangeDetector(record(above=0.0, below=0.0, last_alarm=0, mean_delay=0.0)),
        draws=np.zeros(n),
        leverage=np.zeros(n + 1),
        rng=rng,
        screen=new_outlier_clipper(),
        lean=lean,
    )


class AdaptiveBandit(Untuned):
    bandit = True

    def start(self, problem: Problem) -> LinearThompson:
        return linear_thompson(problem.n, problem.rng)
