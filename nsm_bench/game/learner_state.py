"""A learner in play: its three methods, and the point that says which sets it draws from."""

from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from nsm_bench.game.sets.lovasz import chain_probabilities, projected_step, sort_decreasing
from nsm_bench.game.sets.walk import Walk, chain
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import jit_state

NOT_CHOSEN = -1  # fills the snapshot of a set that the learner is told of, but did not choose


@jit_state
class Point(NamedTuple):
    x: Floats
    walk: Walk
    p: Floats  # the probability of each set of the walk
    snapshot: Floats  # copied at each play, and handed back with that play's feedback

    def set_chain_distribution(self, mu: float) -> None:
        """The paper's sampling: A_i with probability (1 − μ)·λ_i + μ/(n + 1)."""
        sort_decreasing(self.x, self.walk.elements)
        chain_probabilities(self.x, self.walk.elements, mu, self.p)

    def select_positive(self, scores: Floats) -> None:
        """Play the elements whose score is above 0, for certain."""
        sort_decreasing(scores, self.walk.elements)
        size = 0
        for score in scores:
            size += int(score > 0)
        self.p[:] = 0.0
        self.p[size] = 1.0

    def move_to_positive(self, scores: Floats) -> None:
        """Put x at the corner of the elements whose score is above 0."""
        for j in range(len(scores)):
            self.x[j] = scores[j] > 0

    def descend(self, eta: float, g: Floats) -> None:
        projected_step(self.x, eta, g)


def new_point(x: Floats, snapshot_length: int = 0) -> Point:
    return Point(x.copy(), chain(range(len(x))), np.zeros(len(x) + 1), np.zeros(snapshot_length))


@jit_state
class Action(NamedTuple):
    """The learner's own move in a past round."""

    round: int
    walk: Walk  # the sets it drew from
    choice: int  # the one it drew
    probability: float  # the chance of that draw
    snapshot: Floats = np.zeros(0)


class LearnerState(Protocol):
    """Each round it proposes, observes whatever arrives, and updates."""

    @property
    def point(self) -> Point: ...

    def propose(self, t: int) -> None:
        """Bring the point's `walk` and `p` up to date for round t."""

    def observe(self, play: Action, feedback: Any) -> None:
        """Take in a `Function`, or the one loss incurred, for a past play."""

    def update(self, t: int) -> None:
        """End round t."""


class ResizableState(LearnerState, Protocol):
    """Compiled code cannot enlarge arrays, so a player that needs to is asked between blocks."""

    def with_capacity(self, last_round: int, arrivals: int) -> "ResizableState":
        """Itself, with room for the rounds up to the last and for so many more arrivals."""


@runtime_checkable
class CustomState(LearnerState, Protocol):
    """It stands for an object of a user's class, which may choose its feedback when it is made."""

    @property
    def own(self) -> "CustomAdapter": ...


class CustomAdapter(Protocol):
    bandit: bool
    extra_queries: int  # for each round
    query_hook: Any  # the `Offer` through which it takes a round's function
    name: str
    warnings: list[str]
    seconds_in_step: float  # in plain Python

    @property
    def is_compiled(self) -> bool: ...

    @property
    def learner(self) -> Any:
        """The user's object."""

    def use_losses(self, losses: Any) -> None:
        """Receive, before each block, the `GenericLosses` that answer `play.ask`."""

    def diagnostics(self) -> Any:
        """What the user's method of that name returns, or {} if there is none."""

    def finish(self) -> None:
        """Called once, after the last round of a seed."""


def ensure_capacity(
    learner_state: LearnerState | ResizableState, last_round: int, arrivals: int
) -> Any:
    return (
        learner_state.with_capacity(last_round, arrivals)
        if hasattr(learner_state, "with_capacity")
        else learner_state
    )
