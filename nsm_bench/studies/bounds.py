"""The explicit bounds on expected (α, β)-regret in the paper's appendix."""

from collections.abc import Callable

import numpy as np

from nsm_bench.arrays import Floats, Ints

ByRound = Callable[[Ints], Floats]


def oagd_bound(n: int, L: float, T: int, eta: float) -> float:
    return n / (2 * eta) + eta * L**2 * T / 2


def bagd_bound(n: int, L: float, T: int, eta: float, mu: float) -> float:
    """The last term is the price of exploring, from the proof of the theorem."""
    return n / (2 * eta) + 4 * n**2 * L**2 * eta * T / mu + 2 * L * mu * T


def delayed_bound(n: int, L: float, delays: Ints, eta: ByRound, mu: ByRound | None = None) -> float:
    """DOAGD's bound, or DBAGD's if `mu` is given, for delays that never decrease.

    Such delays bring at most one arrival a round, so round q is used in round t = q + d_q.
    """
    q = np.arange(1, len(delays) + 1)
    t = q + delays
    s = np.arange(1, t[-1] + 1)  # up to the paper's T̄

    def sum_over_waits(terms: Floats) -> float:
        """Σ_t Σ_{s = q_t}^{t − 1} terms_s."""
        before = np.concatenate([[0.0], terms.cumsum()])
        return float((before[t - 1] - before[q - 1]).sum())

    # DBAGD's lemma prints η_T here, but its proof gives η at T̄, as DOAGD's lemma does.
    distance = n / (2 * eta(s)[-1])
    if mu is None:
        return distance + L**2 / 2 * eta(s).sum() + L**2 * sum_over_waits(eta(s))
    variance = 4 * n**2 * L**2 * (eta(t) / mu(q)).sum()
    return distance + variance + 4 * n * L**2 * sum_over_waits(eta(s) / mu(s)) + 2 * L * mu(q).sum()
