"""Local search on one function. A set is a row of 0s and 1s."""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.sets.walk import Walk, chain
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import inlined, jit_state, not_inlined


@jit_state
class LocalSearch(NamedTuple):
    scratch: Walk
    prices: Floats  # added to the function, for each element

    def loss_of(self, f: RoundLoss, S: Floats) -> float:
        elements, size, price = self.scratch.elements, 0, 0.0
        for j in range(len(S)):
            if S[j]:
                size, price = size + 1, price + self.prices[j]
                elements[size] = j
        return price + f.loss_of_last_set(
            Walk(elements[: size + 1], self.scratch.sizes[: size + 1])
        )

    @not_inlined
    def measure(self, f: RoundLoss, S: Floats, marginals: Floats) -> float:
        """For each j, the loss with j minus the loss without it. Returns f(S)."""
        loss = self.loss_of(f, S)
        for j in range(len(S)):
            S[j] = 1 - S[j]
            marginals[j] = (2 * S[j] - 1) * (self.loss_of(f, S) - loss)
            S[j] = 1 - S[j]
        return loss

    @not_inlined
    def improve(self, f: RoundLoss, S: Floats, swaps: bool) -> float:
        """Add, remove or swap while that helps, for at most 2n² evaluations. Returns f(S)."""
        n, least = len(S), self.loss_of(f, S)
        budget, improved = 2 * n * n, True
        while improved:
            improved = False
            # Element i changes sides, and so does the one `gap` places on. Swaps come last.
            for gap in range(n if swaps else 1):
                for i in range(n):
                    j = (i + gap) % n
                    if budget > 0 and (gap == 0 or S[i] > S[j]):
                        budget -= 1
                        S[i], S[j] = 1 - S[i], 1 - S[j]
                        loss = self.loss_of(f, S)
                        if loss < least:
                            least, improved = loss, True
                        else:
                            S[i], S[j] = 1 - S[i], 1 - S[j]
                if improved and gap == 0:
                    break
        return least


@inlined
def flip_or_swap(S: Floats, j: int, other: int) -> None:
    """Element j changes sides, and so does the other if it is on the opposite side."""
    S[other] = S[j]
    S[j] = 1 - S[j]


def local_search(n: int) -> LocalSearch:
    return LocalSearch(chain(range(n)), np.zeros(n))
