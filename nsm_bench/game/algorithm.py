"""The base class of a learner's configuration, and the facts that it is started with."""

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
    """A step size or an exploration rate as a function of the round: min(cap, scale / t^power)."""

    scale: float
    power: float = 0.0
    cap: float = math.inf

    def at(self, t: int) -> float:
        """Return the rate in round t."""
        return min(self.cap, self.scale / t**self.power if self.power else self.scale)

    def at_each(self, rounds: Ints) -> Floats:
        """Return the rate in each of the given rounds."""
        return np.minimum(self.cap, self.scale / rounds**self.power)


NO_RATE = Rate(0.0)


class CompileCheck(NamedTuple):
    """How a user's compiled learner is compared with Python during one seed."""

    full_until: int  # every call is compared until this round, and only samples after it
    tolerance: float  # 0 demands equal numbers


@dataclass(frozen=True)
class Problem:
    """The parameters of one seed, such as n, T and L, as they are known before its first round.

    `Algorithm.start` decides which of these facts the learner's state receives.
    """

    n: int
    rounds: int
    lipschitz: float  # the paper's L
    step_scale: float
    init_setting: str | float | tuple[float, ...]  # the key `init`
    seed: int
    delay: int  # the key `delay`
    mean_delay: float
    max_delay: int
    gamma: float = 0.0  # the delays grow like t^gamma
    eta: float | None = None  # if given, it replaces the learner's formula, and so does `mu`
    mu: float | None = None
    # x need be up to date only at multiples of this, in rounds 1, 2, 4, … and in the last round.
    record_every: int = 1
    compile_check: CompileCheck | None = None  # None keeps a user's learner in Python

    @property
    def init(self) -> Floats:
        """The starting point x: uniform on the cube for `init=random`, or else as given."""
        if isinstance(self.init_setting, str):
            return random_stream(self.seed, "init").random(self.n)
        return np.full(self.n, self.init_setting, dtype=float)

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """The learner's random generator for this seed."""
        return random_stream(self.seed, "learner")


class GroundSetTooLarge(InputError):
    """Raised when n is greater than the `largest_n` of the learner `algo`."""

    algo: "Algorithm"


class Algorithm(Component):
    """A learner's configuration: its keys, properties and formulas.

    A subclass must define `start`.
    """

    family: ClassVar[str] = "yours"  # the heading under which the help lists the learner
    bandit: ClassVar[bool] = False  # feedback is the one loss incurred, not the whole function
    gradient: ClassVar[bool] = False  # it takes projected steps along the paper's gradient
    uses_all_subsets: ClassVar[bool] = False  # it samples from all subsets, in a fixed order
    accepts_logged_feedback: ClassVar[bool] = False  # it needs no probability with a bandit loss
    handles_delay: ClassVar[bool] = True  # if not, it always receives its feedback at once
    depends_on_delay: ClassVar[bool] = False  # it reads `delay`, or the mean or largest delay
    explores_like_dbagd: ClassVar[bool] = False  # the leaderboard tunes its q like DBAGD's
    largest_n: ClassVar[int] = MAX_N
    unused: ClassVar[tuple[str, ...]] = ()  # top-level keys that have no effect on it

    def start(self, problem: Problem) -> LearnerState:
        """Return the learner's state before round 1 of a seed."""
        raise NotImplementedError

    def eta_formula(self, problem: Problem) -> Rate | None:
        """Return the learner's formula for the step size η, or None if it has none."""
        return None

    def mu_formula(self, problem: Problem) -> Rate | None:
        """Return the learner's formula for the exploration rate μ, or None if it has none."""
        return None

    def eta(self, problem: Problem) -> Rate:
        """Return the step size: `step_scale` times the key `eta` if given, or else the formula.

        A learner without a formula gets NO_RATE, whatever the key says.
        """
        formula = self.eta_formula(problem)
        if formula and problem.eta is not None:
            return Rate(problem.step_scale * problem.eta)
        return formula or NO_RATE

    def mu(self, problem: Problem) -> Rate:
        """Return the exploration rate: `algo.q` times the key `mu` if given, or else the formula.

        A learner without a formula gets NO_RATE, whatever the key says.
        """
        formula = self.mu_formula(problem)
        if formula and problem.mu is not None:
            return Rate(vars(self)["q"] * problem.mu, cap=1.0)
        return formula or NO_RATE

    def ignored_keys(self) -> set[str]:
        """Return the keys in `unused`, plus `eta` and `mu` if there is no formula to replace."""
        ignored = set(self.unused)
        if type(self).eta_formula is Algorithm.eta_formula:
            ignored.add("eta")
        if type(self).mu_formula is Algorithm.mu_formula:
            ignored.add("mu")
        return ignored

    def sets_per_round(self, n: int) -> int:
        """Return how many sets the learner samples from in a round."""
        return 2**n if self.uses_all_subsets else n + 1

    def check_size(self, n: int, init: object) -> None:
        """Raise InputError if n is too large for the learner, or if `init` does not fit n."""
        if n > self.largest_n:
            error = GroundSetTooLarge(
                f"{type(self).__name__} would be too slow here: n must be at most "
                f"{self.largest_n}, not {n}; choose another algo."
            )
            error.algo = self
            raise error
        if isinstance(init, tuple) and len(init) != n:
            raise InputError(f"init lists {len(init)} numbers, but n={n}.")
