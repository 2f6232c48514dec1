"""Local search on one loss function. A set S is an indicator vector of 0s and 1s."""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.sets.walk import Walk, chain
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import inlined, jit_state, not_inlined


@jit_state
class LocalSearch(NamedTuple):
    """Evaluation and local minimisation of f(S) plus a price for each element of S."""

    scratch: Walk  # buffer for the walk that ends at S
    prices: Floats  # by element

    def loss_of(self, f: RoundLoss, S: Floats) -> float:
        """Return f(S) plus the prices of the elements of S."""
        elements, size, price = self.scratch.elements, 0, 0.0
        for j in range(len(S)):
            if S[j]:
                size, price = size + 1, price + self.prices[j]
                elements[size] = j
        walk = Walk(elements[: size + 1], self.scratch.sizes[: size + 1])
        return price + f.loss_of_last_set(walk)

    @not_inlined
    def measure_marginals(self, f: RoundLoss, S: Floats, marginals: Floats) -> float:
        """Set marginals[j] to the loss of S ∪ j minus that of S ∖ j, and return the loss of S."""
        loss = self.loss_of(f, S)
        for j in range(len(S)):
            S[j] = 1 - S[j]
            marginals[j] = (2 * S[j] - 1) * (self.loss_of(f, S) - loss)
            S[j] = 1 - S[j]
        return loss

    @not_inlined
    def improve(self, f: RoundLoss, S: Floats, swaps: bool) -> float:
        """Change S in place while that lowers its loss, and return the final loss.

        A move adds or removes an element or, with `swaps`, exchanges two. At most 2n² are tried.
        """
        n, least = len(S), self.loss_of(f, S)
        budget, improved = 2 * n * n, True
        while improved:
            improved = False
            # Offset 0 flips element i. The other offsets swap it with element i + offset.
            for offset in range(n if swaps else 1):
                for i in range(n):
                    j = (i + offset) % n
                    if budget > 0 and (offset == 0 or S[i] > S[j]):
                        budget -= 1
                        S[i], S[j] = 1 - S[i], 1 - S[j]
                        loss = self.loss_of(f, S)
                        if loss < least:
                            least, improved = loss, True
                        else:
                            S[i], S[j] = 1 - S[i], 1 - S[j]
                if improved and offset == 0:
                    break
        return least


@inlined
def flip_or_swap(S: Floats, j: int, other: int) -> None:
    """Add or remove element j. If exactly one of j and `other` is in S, swap the two."""
    S[other] = S[j]
    S[j] = 1 - S[j]


def new_local_search(n: int) -> LocalSearch:
    """Return a local search in which all prices are 0."""
    return LocalSearch(chain(range(n)), np.zeros(n))
