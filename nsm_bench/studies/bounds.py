"""The appendix's explicit bounds on (α, β)-regret: in expectation, and with probability 1 − δ."""

from collections.abc import Callable
from math import log, sqrt

import numpy as np

from nsm_bench.support.arrays import Floats, Ints

ByRound = Callable[[Ints], Floats]  # the value of η or μ in each of the given rounds


def oagd_bound(n: int, L: float, T: int, eta: float) -> float:
    """Return OAGD's bound on expected regret for a fixed step size η."""
    return n / (2 * eta) + eta * L**2 * T / 2


def bagd_bound(n: int, L: float, T: int, eta: float, mu: float) -> float:
    """Return BAGD's bound on expected regret for a fixed η and μ.

    The last term is the cost of exploring, from the proof of the theorem.
    """
    return n / (2 * eta) + 4 * n**2 * L**2 * eta * T / mu + 2 * L * mu * T


def delayed_bound(n: int, L: float, delays: Ints, eta: ByRound, mu: ByRound | None = None) -> float:
    """Return DOAGD's bound on expected regret, or DBAGD's if `mu` is given.

    The delays must never decrease. At most one feedback then arrives per round, so that of round q
    is used in round t = q + d_q.
    """
    q = np.arange(1, len(delays) + 1)
    t = q + delays
    s = np.arange(1, t[-1] + 1)  # up to the paper's T̄

    def sum_over_waits(terms: Floats) -> float:
        """Return Σ_t Σ_{s = q_t}^{t − 1} terms_s."""
        before = np.concatenate([[0.0], terms.cumsum()])
        return float((before[t - 1] - before[q - 1]).sum())

    # DBAGD's lemma prints η_T here, but its proof gives η at T̄, as DOAGD's lemma does.
    distance = n / (2 * eta(s)[-1])
    if mu is None:
        return distance + L**2 / 2 * eta(s).sum() + L**2 * sum_over_waits(eta(s))
    variance = 4 * n**2 * L**2 * (eta(t) / mu(q)).sum()
    return distance + variance + 4 * n * L**2 * sum_over_waits(eta(s) / mu(s)) + 2 * L * mu(q).sum()


def full_information_deviation(L: float, T: int, delta: float) -> float:
    """Return the term to add to OAGD's or DOAGD's bound so that it holds with probability 1 − δ."""
    return L * sqrt(2 * T * log(1 / delta))


def bagd_deviation(n: int, L: float, T: int, eta: float, delta: float) -> float:
    """Return the term to add to BAGD's bound so that it holds with probability 1 − δ."""
    logarithm = log(4 / delta)  # as printed, the bandit bounds hold with probability 1 − 4δ
    draws = 3 * L * sqrt(T * logarithm)
    estimates = 12 * L * T ** (2 / 3) * sqrt(n**2 + n * logarithm)
    return draws + estimates + 6 * eta * L**2 * T * sqrt(n * logarithm)


def dbagd_deviation(n: int, L: float, T: int, T_bar: int, gamma: float, delta: float) -> float:
    """Return the term to add to DBAGD's bound so that it holds with probability 1 − δ.

    The delays grow like t^γ, and `T_bar` is the round in which the last feedback arrives.
    """
    logarithm = log(4 / delta)
    draws = 3 * L * sqrt(T * logarithm)
    estimates = 12 * L * T_bar ** ((4 - gamma) / 6) * sqrt(n**2 + n * logarithm)
    return draws + estimates + 6 * L * sqrt(n * T_bar * logarithm)
