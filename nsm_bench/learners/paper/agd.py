"""Algorithms 1 to 4 of the paper: OAGD, BAGD, DOAGD and DBAGD.

All four share one implementation, since OAGD and BAGD are DOAGD and DBAGD with immediate feedback.
In the formulas, T is the number of rounds, L is the key `lipschitz`, and Π is the projection onto
[0, 1]^n. The key `step_scale` multiplies every step size η.
"""

from math import sqrt
from typing import Any, NamedTuple

from nsm_bench.game.algorithm import Algorithm, Problem, Rate
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.paper import rates
from nsm_bench.learners.paper.estimators import Estimator, new_estimator
from nsm_bench.learners.paper.pool import Pool, ensure_pool_capacity, new_pool
from nsm_bench.support.jit import jit_state
from nsm_bench.support.keys.kinds import AUTO, POSITIVE, either, key, number, one_of


@jit_state
class PooledDescent(NamedTuple):
    """The state of all four algorithms, and their three steps in each round.

    In round t, game/loop.py calls `propose`, samples S^t, calls `observe` for each round whose
    feedback arrives, and then calls `update`. These are the lines of the paper's pseudocode:

        method    step                     Alg. 1   Alg. 2   Alg. 3   Alg. 4
        propose   chain and distribution   3-5      3-5      3-5      3-5
        observe   gradient                 6        6-7      6        6-7
        observe   add R_t to the pool                        7        8
        update    take q_t from the pool                     7        8
        update    projected step           7        8        8        9
    """

    point: Point  # x^t, its chain A_0, …, A_n, and the probability of each A_i
    eta: Rate  # the step size η_t
    mu: Rate  # the exploration rate μ_t, which is 0 under full information
    estimator: Estimator  # computes g, or ĝ under bandit feedback
    pool: Pool  # P_t

    def propose(self, t: int) -> None:
        """Sort x into the chain, and give A_i the probability (1 − μ_t)·λ_i + μ_t/(n + 1)."""
        self.point.set_chain_distribution(self.mu.at(t))

    def observe(self, action: Action, feedback: Any) -> None:
        """Compute the gradient of the round of `action`, and add it to the pool.

        The paper computes the gradient in the round played and then delays it. Here the feedback is
        delayed instead. The gradient is the same, since `action` holds that round's chain.
        """
        self.estimator.estimate(action, feedback)
        self.pool.add(action.round, self.estimator.g)

    def update(self, t: int) -> None:
        """Step x ← Π(x − η_t·g) on the pool's oldest gradient, if the pool has one."""
        # The paper's update tests whether P_t is empty after q_t has been removed. Taken literally,
        # that would never step without delay, so we test before the removal.
        if not self.pool.is_empty():
            g = self.estimator.g
            self.pool.take_oldest(t, g)
            self.point.descend(self.eta.at(t), g)

    def with_capacity(self, last_round: int, arrivals: int) -> "PooledDescent":
        """Return this state with room in the pool for `arrivals` more gradients."""
        return self._replace(pool=ensure_pool_capacity(self.pool, arrivals))


class DOAGD(Algorithm):
    """Delay Online Approximate Gradient Descent, for delayed full information.

    The learner plays like OAGD, but each gradient joins a pool when its feedback arrives. Every
    round removes the oldest round q_t from the pool, and steps x ← Π(x − η_t·g^(q_t)). If the pool
    is empty, x stays. A burst of arrivals therefore leaves a backlog until a quiet spell.

    Parameters
    ----------
    steps : {"fixed", "theorem", "max_delay"}
        "fixed" gives η = √n / (L·√T), and "theorem" gives η_t = √n / (L·t^((1+γ)/2)). "max_delay"
        gives η = √n / (L·√(dT)), where d is 1 + the largest delay.
    gamma : float or "auto"
        γ for steps="theorem". "auto" takes `schedule.gamma`, or 0 if there is none.

    References
    ----------
    Lin, Pacchiano, Yu and Jordan, ICML 2022, Algorithm 3.

    Examples
    --------
    The learner receives nothing for ten rounds, and then finds the best set.

    >>> from nsm_bench import run
    >>> seed = run("doagd", delay=10, rounds=2000, seed=1).attrs["seeds"][0]
    >>> round(seed["eta"], 4), seed["final_set"], seed["best_set"]
    (0.0707, [0, 1], [0, 1])
    """

    family = "paper"
    gradient = True

    steps: str = key(
        "constant rates for the horizon, the decreasing rates of the delayed theorems, "
        "or constant rates for the largest delay",
        one_of("fixed", "theorem", "max_delay"),
    )
    gamma: float | str = key(
        "γ for steps=theorem; auto is schedule.gamma, or 0", either(AUTO, number(0, 1, "[)"))
    )

    def start(self, problem: Problem) -> PooledDescent:
        """Return the state before round 1: the point x^1 and an empty pool (line 1)."""
        n = problem.n
        return PooledDescent(
            point=new_point(problem.init),
            eta=self.eta(problem),
            mu=self.mu(problem),
            estimator=new_estimator(n, self.bandit),
            pool=new_pool(n),
        )

    def eta_formula(self, problem: Problem) -> Rate:
        """Return the full-information step size that `steps` selects."""
        if self.steps == "theorem":
            scale = problem.step_scale * sqrt(problem.n) / problem.lipschitz
            return Rate(scale, power=(1 + self._gamma(problem)) / 2)
        return rates.full_information_eta(problem, self._assumed_delay(problem))

    @property
    def depends_on_delay(self) -> bool:  # type: ignore[override]
        """Whether the rates depend on the delays, which is so only for steps="max_delay"."""
        return self.steps == "max_delay"

    def ignored_keys(self) -> set[str]:
        """Return the keys without effect, which include algo.gamma unless steps="theorem"."""
        return super().ignored_keys() | (set() if self.steps == "theorem" else {"algo.gamma"})

    def _gamma(self, problem: Problem) -> float:
        """Return the key `gamma`, or the schedule's γ if that key is "auto"."""
        return problem.gamma if isinstance(self.gamma, str) else self.gamma

    def _assumed_delay(self, problem: Problem) -> int:
        """Return the delay d, counted from 1, for which the constant rates are tuned."""
        return 1 + problem.max_delay if self.steps == "max_delay" else 1


class DBAGD(DOAGD):
    """Delay Bandit Approximate Gradient Descent, for delayed bandit feedback.

    The learner samples its set and estimates the gradient ĝ like BAGD, and pools the estimates like
    DOAGD. Every round steps x ← Π(x − η_t·ĝ) on the oldest estimate in the pool, if any.

    Parameters
    ----------
    steps : {"fixed", "theorem", "max_delay"}
        "fixed" gives η = 1 / (L·T^(2/3)) and μ = n / T^(1/3). "theorem" gives
        η_t = 1 / (L·t^((2+γ)/3)) and μ_t = n / t^((1−γ)/3). "max_delay" divides the fixed η and
        multiplies the fixed μ by d^(1/3), where d is 1 + the largest delay.
    gamma : float or "auto"
        γ for steps="theorem". "auto" takes `schedule.gamma`, or 0 if there is none.
    q : float
        A factor on μ. The product is capped at 1. This key is unrelated to the paper's q_t, the
        round whose estimate is taken from the pool.

    References
    ----------
    Lin, Pacchiano, Yu and Jordan, ICML 2022, Algorithm 4.

    Examples
    --------
    The learner receives one number for each round, and explores in a share μ of the rounds.

    >>> from nsm_bench import run
    >>> seed = run("dbagd", delay=20, rounds=2000, seed=1).attrs["seeds"][0]
    >>> round(seed["mu"], 2), round(seed["regret"]), seed["final_set"]
    (0.79, 1043, [0, 1])
    """

    bandit = True
    explores_like_dbagd = True

    q: float = key("multiplies the exploration rate μ", POSITIVE)

    def eta_formula(self, problem: Problem) -> Rate:
        """Return the bandit step size that `steps` selects."""
        if self.steps == "theorem":
            scale = problem.step_scale / problem.lipschitz
            return Rate(scale, power=(2 + self._gamma(problem)) / 3)
        return rates.bandit_eta(problem, self._assumed_delay(problem))

    def mu_formula(self, problem: Problem) -> Rate:
        """Return the exploration rate that `steps` selects."""
        if self.steps == "theorem":
            return rates.exploration_rate(self.q * problem.n, power=(1 - self._gamma(problem)) / 3)
        return rates.bandit_mu(problem, self.q, self._assumed_delay(problem))


class OAGD(DOAGD):
    """Online Approximate Gradient Descent, for immediate full information.

    Each round sorts x in decreasing order π, which gives the chain A_i = {π(1), …, π(i)}. The
    learner plays A_i with probability λ_i = x_π(i) − x_π(i+1). It then computes
    g_π(i) = f(A_i) − f(A_{i−1}), and steps x ← Π(x − η·g), with η = √n / (L·√T) by default.

    Parameters
    ----------
    steps, gamma
        As for DOAGD.

    References
    ----------
    Lin, Pacchiano, Yu and Jordan, ICML 2022, Algorithm 1.

    Examples
    --------
    Here is one step by hand: η = √2 / (1·√200) = 0.1, and g = (−1, 2).

    >>> from nsm_bench import Learner
    >>> learner = Learner("oagd", 2, rounds=200, lipschitz=1, init=0.5, seed=1)
    >>> chosen, ticket = learner.ask()
    >>> learner.tell(ticket, lambda S: 2 * (1 in S) - (0 in S))
    >>> _ = learner.ask()  # which ends the round
    >>> learner.x
    array([0.6, 0.3])
    """

    handles_delay = False


class BAGD(DBAGD):
    """Bandit Approximate Gradient Descent, for immediate bandit feedback.

    The learner plays the set A_i of OAGD's chain with probability p_i = (1 − μ)·λ_i + μ/(n + 1),
    and observes only the loss of that set S. It estimates f̂_i = 1(S = A_i)·f(S) / p_i and
    ĝ_π(i) = f̂_i − f̂_{i−1}, and steps x ← Π(x − η·ĝ). By default, η = 1 / (L·T^(2/3)) and
    μ = n / T^(1/3).

    Parameters
    ----------
    steps, gamma, q
        As for DBAGD.

    References
    ----------
    Lin, Pacchiano, Yu and Jordan, ICML 2022, Algorithm 2.

    Examples
    --------
    On the same losses, BAGD has far more regret than OAGD.

    >>> from nsm_bench import run
    >>> [round(run(algo, rounds=2000, seed=1).regret.iloc[-1]) for algo in ("oagd", "bagd")]
    [45, 1079]
    """

    handles_delay = False
