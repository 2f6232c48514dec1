"""Constant step sizes η and exploration rates μ, tuned for an assumed delay.

In the formulas, d is `assumed_delay`, which counts from 1 for immediate feedback. At d = 1 the
rates are those of Lin et al. The dependence on d is from Yang, Wan and Zhang (AAAI 2025).
"""

import math

from nsm_bench.game.algorithm import Problem, Rate


def exploration_rate(scale: float, power: float = 0.0) -> Rate:
    """Return the rate μ_t = min(1, scale / t^power)."""
    return Rate(scale, power, cap=1.0)


def full_information_eta(problem: Problem, assumed_delay: float) -> Rate:
    """Return η = step_scale·√n / (L·√(dT))."""
    n, L, T = problem.n, problem.lipschitz, problem.rounds
    return Rate(problem.step_scale * math.sqrt(n) / (L * math.sqrt(assumed_delay * T)))


def bandit_eta(problem: Problem, assumed_delay: float) -> Rate:
    """Return η = step_scale / (L·d^(1/3)·T^(2/3))."""
    L, T = problem.lipschitz, problem.rounds
    return Rate(problem.step_scale / (L * assumed_delay ** (1 / 3) * T ** (2 / 3)))


def bandit_mu(problem: Problem, q: float, assumed_delay: float) -> Rate:
    """Return μ = min(1, q·n·(d/T)^(1/3))."""
    return exploration_rate(q * problem.n * (assumed_delay / problem.rounds) ** (1 / 3))
