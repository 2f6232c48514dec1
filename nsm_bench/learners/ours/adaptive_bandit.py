"""Our linear bandit learner. It needs neither L, the horizon nor the delays."""

from math import erf, log, sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.ours import TuningFreeAlgorithm
from nsm_bench.learners.ours.outliers import OutlierClipper, new_outlier_clipper
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import Record, jit_state, record

# Variances of θ_j, in units of the noise variance.
PRIOR_VARIANCE = 10.0
EARLY_DRIFT, LASTING_DRIFT = 3.0, 0.003  # observation m adds EARLY/m² + LASTING/m
DRIFT_AFTER_CHANGE = 1.0

# After m observations, no sign is trusted by more than √(CERTAINTY·ln m) standard deviations.
CERTAINTY = 1.25

NOISE_WINDOW = 100  # observations

# The CUSUM test, in standard deviations: the allowance that is subtracted from each error, the
# largest error that counts, and the sum that raises an alarm.
CUSUM_SLACK, CUSUM_CLIP, CUSUM_ALARM = 0.5, 3.0, 10.0

# Following a change takes about this many mean delays, plus this many rounds for each element.
DELAYS_TO_FOLLOW, ROUNDS_TO_FOLLOW = 1.5, 15


@jit_state
class ChangeDetector(NamedTuple):
    """A two-sided CUSUM test on the model's prediction errors."""

    # Above, below: the CUSUM sums of the positive and the negative errors. last_alarm: the round of
    # the last alarm. mean_delay: the mean delay of the feedback so far.
    numbers: Record

    def detect_change(self, z_score: float, now: int, n: int) -> bool:
        """Add a standardised error, and return whether it reveals a change worth following.

        A change is worth following if the previous alarm was long enough before round `now`.
        """
        numbers, z_score = self.numbers, max(-CUSUM_CLIP, min(CUSUM_CLIP, z_score))
        numbers.above = max(0.0, numbers.above + z_score - CUSUM_SLACK)
        numbers.below = max(0.0, numbers.below - z_score - CUSUM_SLACK)
        if max(numbers.above, numbers.below) <= CUSUM_ALARM:
            return False
        rounds_since_alarm, numbers.last_alarm = now - numbers.last_alarm, now
        numbers.above = numbers.below = 0.0
        return rounds_since_alarm > DELAYS_TO_FOLLOW * numbers.mean_delay + ROUNDS_TO_FOLLOW * n


@jit_state
class LinearThompson(NamedTuple):
    """The state of `adaptive_bandit`: a Kalman filter for a linear model of the loss."""

    point: Point  # x is each element's probability of being played
    theta: Floats  # the estimated effect of each element, and last the intercept
    covariance: Floats  # of θ, in units of the noise variance
    # Now: the current round. observed: the number of losses in the model. noise_variance: the
    # estimated variance of a loss around the model.
    numbers: Record
    changes: ChangeDetector
    draws: Floats  # buffer for each element's score plus noise; the positive ones are played
    leverage: Floats  # buffer for covariance·(the features of the set played)
    rng: np.random.Generator
    screen: OutlierClipper
    lean: float  # a bias toward leaving an element out, in standard deviations

    def propose(self, t: int) -> None:
        """Play each element independently, with about the probability that its θ_j < 0."""
        self.numbers.now = t
        largest_score = sqrt(CERTAINTY * log(self.numbers.observed + 1))
        if self.screen.on_probation():
            largest_score = 0.0
        for j in range(len(self.point.x)):
            deviation = sqrt(self.numbers.noise_variance * self.covariance[j, j])
            score = -self.theta[j] / deviation - self.lean if deviation > 0 else 0.0
            score = max(-largest_score, min(largest_score, score))
            self.point.x[j] = (1 + erf(score / sqrt(2.0))) / 2
            self.draws[j] = score + self.rng.standard_normal()
        self.point.select_positive(self.draws)

    def observe(self, action: Action, loss: float) -> None:
        """Update the filter with the loss, after clipping it if it is an outlier."""
        self.update_filter(action, self.clip_loss(loss))

    def clip_loss(self, loss: float) -> float:
        """Return the clipped loss. First reset the model if its warm-up had an outlier."""
        if self.screen.warmup_had_outlier():
            self.reset_model(PRIOR_VARIANCE)
            self.numbers.observed, self.numbers.noise_variance = 0, 0.0
        return self.screen.clip_value(loss)

    def reset_model(self, variance: float) -> None:
        """Set θ and the CUSUM sums to 0, and the covariance to `variance` times the identity."""
        self.theta[:], self.covariance[:] = 0.0, 0.0
        self.changes.numbers.above = self.changes.numbers.below = 0.0
        for i in range(len(self.theta)):
            self.covariance[i, i] = variance

    def update_filter(self, action: Action, loss: float) -> None:
        """Take a Kalman step on the loss, add drift, and update the noise variance."""
        n, numbers, changes = len(self.point.x), self.numbers, self.changes.numbers
        theta, covariance, leverage = self.theta, self.covariance, self.leverage
        played = action.walk.elements[1 : action.choice + 1]
        numbers.observed += 1
        m, now = numbers.observed, numbers.now
        changes.mean_delay += (now - action.round - changes.mean_delay) / m
        if m == 1:
            theta[n] = loss  # so that a constant in every loss is not taken for noise

        # The Kalman step. The features are 1 for the elements played and for the intercept.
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

        drift, noise = EARLY_DRIFT / (m * m) + LASTING_DRIFT / m, numbers.noise_variance
        if m > n and noise > 0:
            z_score = error / sqrt(error_variance * noise)
            if self.changes.detect_change(z_score, now, n):
                drift += DRIFT_AFTER_CHANGE
        for i in range(n + 1):
            covariance[i, i] += drift
        # Outliers are rare, so once there are any, the noise is averaged over all observations.
        window = m if self.screen.has_seen_outliers() else min(m, NOISE_WINDOW)
        numbers.noise_variance += (error * error / error_variance - noise) / window

    def update(self, t: int) -> None:
        """Do nothing, since `observe` has updated the model."""


def new_linear_thompson(n: int, rng: np.random.Generator, lean: float = 0.0) -> LinearThompson:
    """Return the filter at its prior. `lean` is a bias toward leaving elements out."""
    return LinearThompson(
        point=new_point(np.full(n, 0.5)),
        theta=np.zeros(n + 1),
        covariance=PRIOR_VARIANCE * np.eye(n + 1),
        numbers=record(now=0, observed=0, noise_variance=0.0),
        changes=ChangeDetector(record(above=0.0, below=0.0, last_alarm=0, mean_delay=0.0)),
        draws=np.zeros(n),
        leverage=np.zeros(n + 1),
        rng=rng,
        screen=new_outlier_clipper(),
        lean=lean,
    )


class AdaptiveBandit(TuningFreeAlgorithm):
    """Thompson sampling from a drifting linear model, for bandit feedback.

    The learner uses no importance weights, whose variance is what slows DBAGD. Instead:

    1. A Kalman filter fits loss(S) ≈ θ_n + Σ_{j ∈ S} θ_j to the feedback that has arrived. Its
       covariance is in units of the measured noise variance, so rescaling the losses changes
       nothing.
    2. Element j is played, independently, with the filter's probability that θ_j < 0. So the
       learner explores where the sign is uncertain. The certainty is capped, so that an element
       that was misjudged early is still tried now and then.
    3. The losses are not linear, so θ is allowed to drift, and the fit follows the recent sets.
    4. A sequence of errors of one sign (a CUSUM test) means that the losses have changed, and makes
       θ uncertain again. Changes that come too fast to follow are treated as noise.
    5. A single huge loss is clipped to the range of the others.

    No regret bound is claimed. The model is biased, so the learner can settle on a set that only a
    change of several elements would improve. It is slow to notice gains in elements that it has
    dropped.
    """

    bandit = True

    def start(self, problem: Problem) -> LinearThompson:
        """Return the state before round 1, with the filter at its prior."""
        return new_linear_thompson(problem.n, problem.rng)
