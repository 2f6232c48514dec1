"""What a learner provides: a config class that starts a `LearnerState`."""

import functools
import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from nsm_bench.errors import InputError
from nsm_bench.game.learner_state import LearnerState
from nsm_bench.game.loss_sequence import random_stream
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import jit_state
from nsm_bench.support.keys.component import Component
from nsm_bench.support.keys.limits import MAX_N


@jit_state
class Rate(NamedTuple):
    """scale / t^power, at most `cap`."""

    scale: float
    power: float = 0.0
    cap: float = math.inf

    def at(self, t: int) -> float:
        return min(self.cap, self.scale / t**self.power if self.power else self.scale)

    def at_each(self, rounds: Ints) -> Floats:
        return np.minimum(self.cap, self.scale / rounds**self.power)


NO_RATE = Rate(0.0)


class CompileCheck(NamedTuple):
    """How a user's compiled learner is compared with Python during one seed."""

    full_until: int  # every call is compared until this round, and only samples after it
    tolerance: float  # 0 demands equal numbers


@dataclass(frozen=True)
class Problem:
    """What may be known before the first round. A player gets only what its `start` hands on."""

    n: int
    rounds: int
    lipschitz: float
    step_scale: float
    init_setting: str | float | tuple[float, ...]  # the key `init`
    seed: int
    delay: int  # as configured
    mean_delay: float
    max_delay: int
    gamma: float = 0.0  # the delays grow like t^gamma
    eta: float | None = None  # if given, in place of the learner's formula; likewise mu
    mu: float | None = None
    record_every: int = 1  # x is read only in these rounds, in rounds 1, 2, 4, … and in the last
    compile_check: CompileCheck | None = None  # None keeps a user's learner in Python

    @property
    def init(self) -> Floats:
        if isinstance(self.init_setting, str):
            return random_stream(self.seed, "init").random(self.n)
        return np.full(self.n, self.init_setting, dtype=float)

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        return random_stream(self.seed, "learner")


class GroundSetTooLarge(InputError):
    """The ground set is above a learner's limit."""

    algo: "Algorithm"


class Algorithm(Component):
    """A learner's config keys and properties. A subclass must define `start`."""

    family: ClassVar[str] = "yours"  # or paper, rival or ours
    bandit: ClassVar[bool] = False  # feedback is the one loss incurred, not the whole function
    gradient: ClassVar[bool] = False  # it takes projected steps along the paper's gradient
    uses_all_subsets: ClassVar[bool] = False  # it draws from all subsets, always in the same order
    accepts_logged_feedback: ClassVar[bool] = False  # it needs no probability with a bandit's loss
    handles_delay: ClassVar[bool] = True
    largest_n: ClassVar[int] = MAX_N
    unused: ClassVar[tuple[str, ...]] = ()  # top-level keys that have no effect on it

    def start(self, problem: Problem) -> LearnerState:
        raise NotImplementedError

    def eta_formula(self, problem: Problem) -> Rate | None:
        """The step size, if it is set in advance."""
        return None

    def mu_formula(self, problem: Problem) -> Rate | None:
        """The exploration rate, if it is set in advance."""
        return None

    def eta(self, problem: Problem) -> Rate:
        """What the formula or the key `eta` gives, or NO_RATE if the learner has no formula."""
        formula = self.eta_formula(problem)
        if formula and problem.eta is not None:
            return Rate(problem.step_scale * problem.eta)
        return formula or NO_RATE

    def mu(self, problem: Problem) -> Rate:
        formula = self.mu_formula(problem)
        if formula and problem.mu is not None:
            return Rate(vars(self)["q"] * problem.mu, cap=1.0)
        return formula or NO_RATE

    @property
    def explores_like_dbagd(self) -> bool:
        """Whether algo.q is DBAGD's factor on μ, and so is tuned over DBAGD's grid."""
        return False

    @property
    def depends_on_delay(self) -> bool:
        """Whether it reads the key delay, or the mean or the largest delay."""
        return False

    def ignored_keys(self) -> set[str]:
        lacking = set(self.unused)
        if type(self).eta_formula is Algorithm.eta_formula:
            lacking.add("eta")
        if type(self).mu_formula is Algorithm.mu_formula:
            lacking.add("mu")
        return lacking

    def sets_per_round(self, n: int) -> int:
        return 2**n if self.uses_all_subsets else n + 1

    def check_size(self, n: int, init: object) -> None:
        if n > self.largest_n:
            error = GroundSetTooLarge(
                f"{type(self).__name__} would be too slow here: n must be at most "
                f"{self.largest_n}, not {n}; choose another algo."
            )
            error.algo = self
            raise error
        if isinstance(init, tuple) and len(init) != n:
            raise InputError(f"init lists {len(init)} numbers, but n={n}.")
