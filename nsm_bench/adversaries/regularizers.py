"""The regularizers: costs that are 0 on ∅, nondecreasing, and the same in every round."""

from typing import NamedTuple

import numpy as np

from nsm_bench.errors import InputError
from nsm_bench.game.adversary import Adversary
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import jit_state
from nsm_bench.support.keys.kinds import AUTO, either, integer, key, list_of, number, one_of
from nsm_bench.support.keys.limits import MAX_N

NAMES = ("range", "modified_range", "cardinality", "expensive_features", "concave")
RANGE, MODIFIED_RANGE, CARDINALITY, EXPENSIVE_FEATURES, CONCAVE = range(5)


@jit_state
class Regularizer(NamedTuple):
    """A regularizer in the form that compiled code evaluates. `Regularized` has the formulas."""

    kind: int  # an index into NAMES
    lam: float
    group: Ints  # for each element, 1 or 2 if it is in that expensive group, and otherwise 0
    a: float
    b: float
    power: float

    def cost(self, members: Ints, size: int) -> float:
        """Return the cost of the set members[:size]."""
        if size == 0:
            return 0.0
        if self.kind == CARDINALITY:
            return self.lam * size
        if self.kind == CONCAVE:
            return self.lam * size**self.power
        if self.kind == EXPENSIVE_FEATURES:
            groups_met = 0
            for i in range(size):
                groups_met |= self.group[members[i]]
            price = (0.0, self.a, self.a, self.b)[groups_met]  # neither, first, second, both
            return self.lam * (size + price)
        low = high = members[0]
        for i in range(1, size):
            low, high = min(low, members[i]), max(high, members[i])
        offset = len(self.group) - 1 if self.kind == MODIFIED_RANGE else 0
        return self.lam * (offset + high - low + 1)


class Regularized(Adversary):
    """The base class of adversaries whose cost is a regularizer and whose gain is nondecreasing.

    The cost of ∅ is 0. The cost of any other set S is `lam` times:

    - range: max S − min S + 1, for which α = 1/(n − 1).
    - modified_range: n − 1 + max S − min S + 1, for which α = 1.
    - cardinality: |S|, for which α = 1.
    - expensive_features: |S| plus 0, a or b if S meets neither, one or both of two groups, for
      which α = min(1, (1 + a)/(1 + b − a)).
    - concave: |S|^power, for which α = 1.

    Parameters
    ----------
    lam : float
        The weight of the regularizer.
    regularizer : str
        One of the names above.
    groups : "auto" or two lists of int
        The groups of expensive_features; "auto" is the two halves of the ground set.
    a, b : float
        The prices of expensive_features.
    power : float
        The exponent of concave.
    """

    lam: float = key("the weight of the regularizer", number())
    regularizer: str = key("the cost of a set", one_of(*NAMES))
    groups: str | tuple[tuple[int, ...], ...] = key(
        "expensive_features: the two groups; auto is the two halves",
        either(AUTO, list_of(list_of(integer(0, MAX_N), ""), "two lists such as [[0,1],[4,5]]")),
    )
    a: float = key("expensive_features: the price of meeting one group", number())
    b: float = key("expensive_features: the price of meeting both", number())
    power: float = key("concave: the cost is lam·|S|^power", number(0, 1, "(]"), if_absent=0.5)

    def __post_init__(self) -> None:
        if self.regularizer != "expensive_features":
            return
        if self.b < self.a:
            raise InputError(f"adversary.b={self.b:g} must be at least adversary.a={self.a:g}.")
        groups = self._groups()
        members = [element for group in groups for element in group]
        if len(groups) != 2 or len(set(members) & set(range(self.size))) < len(members):
            raise InputError(
                f"adversary.groups must be two lists of distinct elements below n={self.size}."
            )

    def cost_function(self) -> Regularizer:
        """Return the configured regularizer in the form that compiled code evaluates."""
        kind, group = NAMES.index(self.regularizer), np.zeros(self.size, dtype=np.int64)
        if kind == EXPENSIVE_FEATURES:
            for label, members in enumerate(self._groups(), start=1):
                group[list(members)] = label
        return Regularizer(kind, self.lam, group, self.a, self.b, self.power)

    def alpha_beta(self) -> tuple[float, float]:
        """Return the regularizer's α, and β = 0, which is valid for any nondecreasing gain."""
        if self.regularizer == "range":
            return 1 / max(1, self.size - 1), 0.0
        if self.regularizer == "expensive_features":
            return min(1.0, (1 + self.a) / max(1.0, 1 + self.b - self.a)), 0.0
        return 1.0, 0.0

    def interval_costs(self) -> Floats | None:
        """Return an interval's cost by its length for the range regularizers, or else None."""
        # Filling the gaps of a set leaves a range cost as it is and cannot lower the gain.
        if self.regularizer not in ("range", "modified_range"):
            return None
        regularizer = self.cost_function()
        ends = (np.array([0, length - 1]) for length in range(1, self.size + 1))
        return np.array([0.0, *(regularizer.cost(pair, 2) for pair in ends)])

    def ignored_keys(self) -> set[str]:
        ignored = set() if self.regularizer == "concave" else {"adversary.power"}
        if self.regularizer != "expensive_features":
            ignored |= {"adversary.groups", "adversary.a", "adversary.b"}
        return ignored

    def _groups(self) -> tuple[tuple[int, ...], ...]:
        """Return the groups of expensive_features, with "auto" resolved to the two halves."""
        if isinstance(self.groups, str):
            return tuple(range(self.size // 2)), tuple(range(self.size // 2, self.size))
        return self.groups
