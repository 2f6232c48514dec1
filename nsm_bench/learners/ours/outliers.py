"""Clipping of outliers in the losses or gradients that our learners receive.

One huge value, such as a failed trial reported as 1e4, must not set a learner's scale for good.
Rare large values that recur, such as sales, must. So only the first outlier of its size is clipped.
"""

from typing import NamedTuple

import numpy as np

from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import Record, jit_state, record

OUTLIER_FACTOR = 10.0  # an outlier is this many widths outside the range seen so far
WARMUP_LENGTH = 20  # the number of values needed to estimate that range
PROBATION_LENGTH = 200  # the number of values during which a second large reward is looked for


@jit_state
class OutlierClipper(NamedTuple):
    """A filter that tracks the range of a stream of values, and clips unprecedented outliers.

    The entries of `numbers` are:

        seen           the number of values received, plus one for each completed warm-up
        low, high      the range of the values after clipping
        below, above   how far below and above that range the latest outliers were
        probation      the value of `seen` at which the probation ends
        first_from     the value of `seen` at which the current warm-up began

    The other entries serve only the warnings of a live `Learner`:

        believed       how often huge losses were accepted as real
        constant       the first value
        quiet          how many values at the start were equal to `constant`
        unlike         how many of the latest values in a row differed from `constant`
    """

    first: Floats  # the values of the warm-up
    numbers: Record

    def clip_value(self, value: float) -> float:
        """Record the value, and return it unchanged unless it is an unprecedented outlier.

        Such an outlier is clipped to within one width of the range.
        """
        numbers = self.numbers
        low, high, width = numbers.low, numbers.high, numbers.high - numbers.low
        floor = low - OUTLIER_FACTOR * max(width, numbers.below)
        ceiling = high + OUTLIER_FACTOR * max(width, numbers.above)
        self.track_constant_start(value)
        if numbers.seen >= WARMUP_LENGTH and width > 0:
            if not floor <= value <= ceiling:
                self.remember_outlier(low - value, value - high, width)
                value = min(high + width, max(low - width, value))
            elif value < low - OUTLIER_FACTOR * width:  # the second large reward
                numbers.probation = 0
            elif value > high + OUTLIER_FACTOR * width:
                numbers.believed += 1
        if numbers.seen - numbers.first_from < WARMUP_LENGTH:
            self.first[numbers.seen - numbers.first_from] = value
        numbers.low, numbers.high = min(low, value), max(high, value)
        numbers.seen += 1
        return value

    def track_constant_start(self, value: float) -> None:
        """Update the entries `constant`, `quiet` and `unlike` with the next value."""
        numbers = self.numbers
        if numbers.seen == 0 or (numbers.low == numbers.high and value == numbers.constant):
            numbers.constant, numbers.quiet = value, numbers.quiet + 1
        numbers.unlike = 0 if value == numbers.constant else numbers.unlike + 1

    def remember_outlier(self, below: float, above: float, width: float) -> None:
        """Note an outlier's distance below or above the range, so that the next like it passes.

        An outlier below the range is a large reward, and starts a probation.
        """
        if below > OUTLIER_FACTOR * width:
            self.numbers.below = below
            self.numbers.probation = self.numbers.seen + PROBATION_LENGTH
        if above > OUTLIER_FACTOR * width:
            self.numbers.above = above

    def has_seen_outliers(self) -> bool:
        return bool(self.numbers.below > 0 or self.numbers.above > 0)

    def on_probation(self) -> bool:
        """Return whether a large reward was clipped recently and has not yet recurred.

        The learner should then explore. If it stayed with its set, it might never see another sale.
        """
        return bool(self.numbers.seen < self.numbers.probation)

    def clip_factor(self, size: float) -> float:
        """Record a vector's norm `size`, and return the factor that clips the vector."""
        self.numbers.low = 0.0
        return self.clip_value(size) / size if size > 0 else 1.0

    def warmup_had_outlier(self) -> bool:
        """Return True, once, if the warm-up has just ended and had an outlier in it.

        Call this method once for each value, since it also ends the warm-up. If it returns True,
        the range has been corrected, and the learner should discard what it has learnt.
        """
        if self.numbers.seen != self.numbers.first_from + WARMUP_LENGTH:
            return False
        self.numbers.seen += 1
        low, high = np.inf, -np.inf  # the range of the warm-up, without its two extremes
        for value in self.first:
            below = above = 0
            for other in self.first:
                below, above = below + int(other <= value), above + int(other >= value)
            if below > 1 and above > 1:
                low, high = min(low, value), max(high, value)
        low = 0.0 if self.numbers.low == 0 else low
        if high <= low:  # a constant start shows no range, so repeat the warm-up
            self.numbers.first_from = self.numbers.seen
            return False
        if self.warmup_has_several_outliers():
            self.numbers.believed += 1
        if self.numbers.high - self.numbers.low <= (2 * OUTLIER_FACTOR + 1) * (high - low):
            return False
        self.remember_outlier(low - self.numbers.low, self.numbers.high - high, high - low)
        self.numbers.low, self.numbers.high = low, high
        self.numbers.quiet = 0  # the learner starts over
        return True

    def warmup_has_several_outliers(self) -> bool:
        """Return whether a few warm-up values, but more than one, lie far above the others."""
        for value in self.first:
            low, high, count = np.inf, -np.inf, 0
            for other in self.first:
                if other < value:
                    low, high = min(low, other), max(high, other)
                else:
                    count += 1
            is_far_above = 0 < (2 * OUTLIER_FACTOR + 1) * (high - low) < value - high
            if is_far_above and 1 < count <= WARMUP_LENGTH // 4:
                return True
        return False


def new_outlier_clipper() -> OutlierClipper:
    """Return a clipper that has seen no values."""
    ranges = {"low": np.inf, "high": -np.inf, "below": 0.0, "above": 0.0, "constant": 0.0}
    numbers = record(**ranges, seen=0, probation=0, first_from=0, believed=0, quiet=0, unlike=0)
    return OutlierClipper(np.zeros(WARMUP_LENGTH), numbers)
