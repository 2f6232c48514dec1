"""One huge number, such as a failed trial told as 1e4, must not set a learner's scale for good.

Rare large numbers, such as sales, must. So only the first outlier of its size is cut down.
"""

from typing import NamedTuple

import numpy as np

from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import Record, jit_state, record

FAR = 10.0  # times the width of the range seen so far
WARMUP_LENGTH = 20  # numbers needed to know that range
PROBATION = 200  # numbers for which a second large reward is looked for


@jit_state
class OutlierClipper(NamedTuple):
    """Ordinary numbers pass unchanged."""

    first: Floats
    # How many were seen; the low and high ends of those that have passed; how far below and above
    # those ends an outlier has been; the count at which the probation ends; and the count at
    # which `first` began to be filled. The rest only describe what has happened: how many huge
    # losses were believed, how many equal numbers came first, and how many others since the last.
    numbers: Record

    def passed(self, value: float) -> float:
        """An outlier without precedent is brought to within one width of the range."""
        own = self.numbers
        low, high, width = own.low, own.high, own.high - own.low
        floor, ceiling = low - FAR * max(width, own.below), high + FAR * max(width, own.above)
        self.note_a_constant(value)
        if own.seen >= WARMUP_LENGTH and width > 0:
            if not floor <= value <= ceiling:
                self.suspect(low - value, value - high, width)
                value = min(high + width, max(low - width, value))
            elif value < low - FAR * width:  # the second large reward
                own.probation = 0
            elif value > high + FAR * width:
                own.believed += 1
        if own.seen - own.first_from < WARMUP_LENGTH:
            self.first[own.seen - own.first_from] = value
        own.low, own.high = min(low, value), max(high, value)
        own.seen += 1
        return value

    def note_a_constant(self, value: float) -> None:
        own = self.numbers
        if own.seen == 0 or (own.low == own.high and value == own.constant):
            own.constant, own.quiet = value, own.quiet + 1
        own.unlike = 0 if value == own.constant else own.unlike + 1

    def suspect(self, below: float, above: float, width: float) -> None:
        if below > FAR * width:
            self.numbers.below, self.numbers.probation = below, self.numbers.seen + PROBATION
        if above > FAR * width:
            self.numbers.above = above

    def has_met_outliers(self) -> bool:
        return bool(self.numbers.below > 0 or self.numbers.above > 0)

    def on_probation(self) -> bool:
        """Whether to explore. A learner that kept to its set might never see another sale."""
        return bool(self.numbers.seen < self.numbers.probation)

    def shrinking(self, size: float) -> float:
        """The factor for a vector of this size."""
        self.numbers.low = 0.0
        return self.passed(size) / size if size > 0 else 1.0

    def warmup_had_outlier(self) -> bool:
        """True once, if an outlier turns out to have been among the first numbers that vary."""
        if self.numbers.seen != self.numbers.first_from + WARMUP_LENGTH:
            return False
        self.numbers.seen += 1
        low, high = np.inf, -np.inf  # without the two extremes
        for value in self.first:
            below = above = 0
            for other in self.first:
                below, above = below + int(other <= value), above + int(other >= value)
            if below > 1 and above > 1:
                low, high = min(low, value), max(high, value)
        low = 0.0 if self.numbers.low == 0 else low
        if high <= low:  # a quiet start shows no range, so look again at the next numbers
            self.numbers.first_from = self.numbers.seen
            return False
        if self.holds_several_outliers():
            self.numbers.believed += 1
        if self.numbers.high - self.numbers.low <= (2 * FAR + 1) * (high - low):
            return False
        self.suspect(low - self.numbers.low, self.numbers.high - high, high - low)
        self.numbers.low, self.numbers.high = low, high
        self.numbers.quiet = 0  # the learner starts over
        return True

    def holds_several_outliers(self) -> bool:
        """Whether a few of the first numbers, but more than one, lie far above all the others."""
        for value in self.first:
            low, high, count = np.inf, -np.inf, 0
            for other in self.first:
                if other < value:
                    low, high = min(low, other), max(high, other)
                else:
                    count += 1
            if 1 < count <= WARMUP_LENGTH // 4 and 0 < (2 * FAR + 1) * (high - low) < value - high:
                return True
        return False


def new_outlier_clipper() -> OutlierClipper:
    ranges = {"low": np.inf, "high": -np.inf, "below": 0.0, "above": 0.0, "constant": 0.0}
    numbers = record(**ranges, seen=0, probation=0, first_from=0, believed=0, quiet=0, unlike=0)
    return OutlierClipper(np.zeros(WARMUP_LENGTH), numbers)
