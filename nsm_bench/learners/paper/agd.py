"""Algorithms 1 to 4 of Lin, Pacchiano, Yu and Jordan (ICML 2022), as one template.

OAGD and BAGD are DOAGD and DBAGD with immediate feedback. One gradient is used per round, so a
burst of arrivals leaves a backlog that lasts until a quiet spell.
"""

from math import sqrt
from typing import Any, NamedTuple

from nsm_bench.game.algorithm import Algorithm, Problem, Rate
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.paper.estimators import Estimator, new_estimator
from nsm_bench.learners.paper.pool import Pool, empty_pool, pool_with_room
from nsm_bench.learners.paper.rates import (
    bandit_eta,
    bandit_mu,
    exploration,
    full_information_eta,
)
from nsm_bench.support.jit import jit_state
from nsm_bench.support.keys.kinds import AUTO, POSITIVE, either, key, number, one_of


@jit_state
class PooledDescent(NamedTuple):
    point: Point
    eta: Rate
    mu: Rate
    estimator: Estimator
    pool: Pool

    def propose(self, t: int) -> None:
        self.point.set_chain_distribution(self.mu.at(t))

    def observe(self, play: Action, feedback: Any) -> None:
        self.estimator.estimate(play, feedback)
        self.pool.add(play.round, self.estimator.g)

    def update(self, t: int) -> None:
        # The paper's equation tests the pool after the draw, which would never step at delay 0.
        if not self.pool.is_empty():
            g = self.estimator.g
            self.pool.take_oldest(t, g)
            self.point.descend(self.eta.at(t), g)

    def with_capacity(self, last_round: int, arrivals: int) -> "PooledDescent":
        return self._replace(pool=pool_with_room(self.pool, arrivals))


class DOAGD(Algorithm):
    """Algorithm 3. Ten rounds pass before it hears anything, and then it finds the best set.

    >>> from nsm_bench import run
    >>> seed = run("doagd", delay=10, rounds=2000, seed=1).attrs["seeds"][0]
    >>> round(seed["eta"], 4), seed["final_set"], seed["best_set"]
    (0.0707, [0, 1], [0, 1])
    """

    family = "paper"
    gradient = True

    steps: str = key(
        "fixed steps for the horizon, the delayed theorems' decreasing ones, "
        "or fixed steps shrunk for the largest delay",
        one_of("fixed", "theorem", "max_delay"),
    )
    gamma: float | str = key(
        "γ for steps=theorem; auto is schedule.gamma, or 0", either(AUTO, number(0, 1, "[)"))
    )

    def start(self, problem: Problem) -> PooledDescent:
        n = problem.n
        return PooledDescent(
            point=new_point(problem.init),
            eta=self.eta(problem),
            mu=self.mu(problem),
            estimator=new_estimator(n, self.bandit),
            pool=empty_pool(n),
        )

    def eta_formula(self, problem: Problem) -> Rate:
        if self.steps == "theorem":
            scale = problem.step_scale * sqrt(problem.n) / problem.lipschitz
            return Rate(scale, power=(1 + self._gamma(problem)) / 2)
        return full_information_eta(problem, self._d(problem))

    @property
    def depends_on_delay(self) -> bool:
        return self.steps == "max_delay"

    def ignored_keys(self) -> set[str]:
        return super().ignored_keys() | (set() if self.steps == "theorem" else {"algo.gamma"})

    def _gamma(self, problem: Problem) -> float:
        return problem.gamma if isinstance(self.gamma, str) else self.gamma

    def _d(self, problem: Problem) -> int:
        return 1 + problem.max_delay if self.steps == "max_delay" else 1


class DBAGD(DOAGD):
    """Algorithm 4. It hears one number a round, and spends a share μ of the rounds exploring.

    >>> from nsm_bench import run
    >>> seed = run("dbagd", delay=20, rounds=2000, seed=1).attrs["seeds"][0]
    >>> round(seed["mu"], 2), round(seed["regret"]), seed["final_set"]
    (0.79, 1043, [0, 1])
    """

    bandit = True
    explores_like_dbagd = True

    q: float = key("multiplies the exploration rate μ", POSITIVE)

    def eta_formula(self, problem: Problem) -> Rate:
        if self.steps == "theorem":
            scale = problem.step_scale / problem.lipschitz
            return Rate(scale, power=(2 + self._gamma(problem)) / 3)
        return bandit_eta(problem, self._d(problem))

    def mu_formula(self, problem: Problem) -> Rate:
        if self.steps == "theorem":
            return exploration(self.q * problem.n, power=(1 - self._gamma(problem)) / 3)
        return bandit_mu(problem, self.q, self._d(problem))


class OAGD(DOAGD):
    """Algorithm 1. One step by hand: η = √2 / (1·√200) = 0.1, and g is the elements' prices.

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
    """Algorithm 2. On the same losses, it pays far more than Algorithm 1.

    >>> from nsm_bench import run
    >>> [round(run(algo, rounds=2000, seed=1).regret.iloc[-1]) for algo in ("oagd", "bagd")]
    [45, 1079]
    """

    handles_delay = False
