"""One huge number, such as a failed trial told as 1e4, must not set a learner's scale for good."""

from typing import NamedTuple

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.jit import Record, record, state

FAR = 10.0  # times the width of the range seen so far
FIRST = 20  # numbers needed to know that range


@state
class Screen(NamedTuple):
    """Ordinary numbers pass unchanged. Large ones that keep coming soon count as ordinary."""

    first: Floats
    numbers: Record  # how many were seen, and the low and high ends of those that have passed

    def passed(self, value: float) -> float:
        """An outlier is brought to within one width of the range, which thus doubles."""
        low, high, seen = self.numbers.low, self.numbers.high, self.numbers.seen
        width = high - low
        if seen < FIRST:
            self.first[seen] = value
        elif width > 0 and not low - FAR * width <= value <= high + FAR * width:
            value = min(high + width, max(low - width, value))
        self.numbers.low, self.numbers.high = min(low, value), max(high, value)
        self.numbers.seen += 1
        return value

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
        self.numbers.low, self.numbers.high = low, high
        return True


def new_screen() -> Screen:
    return Screen(np.zeros(FIRST), record(seen=0, low=np.inf, high=-np.inf))
