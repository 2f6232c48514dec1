"""What a learner provides: a config class that starts a `Player`."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.game.player import Player
from nsm_bench.jit import state
from nsm_bench.keys.part import Part


@state
class Rate(NamedTuple):
    """scale / t^power, at most `cap`."""

    scale: float
    power: float = 0.0
    cap: float = math.inf

    def at(self, t: int) -> float:
        return min(self.cap, self.scale / t**self.power if self.power else self.scale)


@dataclass(frozen=True)
class Problem:
    """What may be known before the first round. A player gets only what its `start` hands on."""

    n: int
    rounds: int
    lipschitz: float
    step_scale: float
    init: Floats
    seed: int
    delay: int  # as configured
    mean_delay: float
    max_delay: int
    gamma: float  # the delays grow like t^gamma
    rng: np.random.Generator


def starting_point(
    init: str | float | tuple[float, ...], n: int, rng: np.random.Generator
) -> Floats:
    return rng.random(n) if isinstance(init, str) else np.full(n, init, dtype=float)


@dataclass(frozen=True)
class Algorithm(Part):
    family: ClassVar[str] = "yours"  # or paper, rival or ours
    every_subset: ClassVar[bool] = False  # it draws from all subsets, always in the same order
    handles_delay: ClassVar[bool] = True

    @property
    def bandit(self) -> bool:
        """Whether feedback is the one loss incurred, rather than the whole function."""
        return False

    def hears_only_losses(self, player: Any) -> bool:
        """A user's learner may settle this only when it is made."""
        return self.bandit

    def start(self, problem: Problem) -> Player:
        raise NotImplementedError

    def notes(self, player: Any) -> Floats:
        """An array of the player's, whose contents at a play come back with its feedback."""
        return np.empty(0)

    def make_room(self, player: Any, last_round: int, arrivals: int) -> Player:
        """Enlarge the player's arrays for what is coming. Compiled code cannot."""
        return player

    def eta(self, problem: Problem) -> Rate | None:
        """The step size, if it is set in advance."""
        return None

    def mu(self, problem: Problem) -> Rate | None:
        """The exploration rate, if it is set in advance."""
        return None

    def mu_in_use(self, player: Any, problem: Problem) -> Rate | None:
        return self.mu(problem)

    def tuned_with(self, player: Any, problem: Problem) -> set[str]:
        """The settings for which a default would be a guess, outside a run."""
        return {"rounds", "lipschitz"} if self.eta(problem) else set()

    def sets_per_play(self, n: int) -> int:
        return n + 1


@dataclass(frozen=True)
class BanditAlgorithm(Algorithm):
    @property
    def bandit(self) -> bool:
        return True
