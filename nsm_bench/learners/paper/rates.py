"""Step sizes η and exploration rates μ."""

import math

from nsm_bench.game.algorithm import Problem, Rate


def exploration(scale: float, power: float = 0.0) -> Rate:
    return Rate(scale, power, cap=1.0)


# Fixed rates for a delay d that counts from 1. At d = 1 they are those of Lin et al.; the
# dependence on d is from Yang, Wan and Zhang (AAAI 2025).


def full_information_eta(problem: Problem, d: float) -> Rate:
    n, L, T = problem.n, problem.lipschitz, problem.rounds
    return Rate(problem.step_scale * math.sqrt(n) / (L * math.sqrt(d * T)))


def bandit_eta(problem: Problem, d: float) -> Rate:
    L, T = problem.lipschitz, problem.rounds
    return Rate(problem.step_scale / (L * d ** (1 / 3) * T ** (2 / 3)))


def bandit_mu(problem: Problem, q: float, d: float) -> Rate:
    return exploration(q * problem.n * (d / problem.rounds) ** (1 / 3))
