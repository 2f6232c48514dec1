"""One huge number, such as a failed trial told as 1e4, must not set a learner's scale for good.

Rare large numbers, such as sales, must. So only the first outlier of its size is cut down.
"""

from typing import NamedTuple

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.jit import Record, record, state

FAR = 10.0  # times the width of the range seen so far
FIRST = 20  # numbers needed to know that range
PROBATION = 200  # numbers for which a second large reward is looked for


@state
class Screen(NamedTuple):
    """Ordinary numbers pass unchanged."""

    first: Floats
    # How many were seen; the low and high ends of those that have passed; how far below and above
    # those ends an outlier has been; and the count at which the probation ends.
    numbers: Record

    def passed(self, value: float) -> float:
        """An outlier without precedent is brought to within one width of the range."""
        own = self.numbers
        low, high, width = own.low, own.high, own.high - own.low
        floor, ceiling = low - FAR * max(width, own.below), high + FAR * max(width, own.above)
        is_unprecedented = width > 0 and not floor <= value <= ceiling
        if own.seen < FIRST:
            self.first[own.seen] = value
        elif is_unprecedented:
            self.suspect(low - value, value - high, width)
            value = min(high + width, max(low - width, value))
        elif value < low - FAR * width:  # the second large reward
            own.probation = 0
        own.low, own.high = min(low, value), max(high, value)
        own.seen += 1
        return value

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

    def was_fooled(self) -> bool:
        """True once, if an outlier turns out to have been among the first numbers."""
        if self.numbers.seen != FIRST:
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
        if high <= low or self.numbers.high - self.numbers.low <= (2 * FAR + 1) * (high - low):
            return False
        self.suspect(low - self.numbers.low, self.numbers.high - high, high - low)
        self.numbers.low, self.numbers.high = low, high
        return True


def new_screen() -> Screen:
    numbers = record(seen=0, low=np.inf, high=-np.inf, below=0.0, above=0.0, probation=0)
    return Screen(np.zeros(FIRST), numbers)
