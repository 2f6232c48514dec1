"""The interface between the loop and a learner: `LearnerState`, `Point` and `Action`."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from nsm_bench.game.sets.lovasz import chain_probabilities, projected_step, sort_decreasing
from nsm_bench.game.sets.walk import Walk, chain
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import jit_state

NOT_CHOSEN = -1  # fills the snapshot of a set whose loss is observed but which was not chosen


@jit_state
class Point(NamedTuple):
    """A learner's current point x, and the distribution over sets that the loop samples from.

    The learner changes these arrays in place.
    """

    x: Floats  # a point of the cube [0, 1]^n
    walk: Walk  # the sets to sample from
    p: Floats  # the probability of each set of the walk
    snapshot: Floats  # any numbers that the learner wants back with this round's feedback

    def set_chain_distribution(self, mu: float) -> None:
        """Give each set A_i of the chain that sorts x probability (1 − μ)·λ_i + μ/(n + 1)."""
        sort_decreasing(self.x, self.walk.elements)
        chain_probabilities(self.x, self.walk.elements, mu, self.p)

    def select_positive(self, scores: Floats) -> None:
        """Put all the probability on the set of elements whose score is positive."""
        sort_decreasing(scores, self.walk.elements)
        size = 0
        for score in scores:
            size += int(score > 0)
        self.p[:] = 0.0
        self.p[size] = 1.0

    def move_to_positive(self, scores: Floats) -> None:
        """Set x to the indicator vector of the elements whose score is positive."""
        for j in range(len(scores)):
            self.x[j] = scores[j] > 0

    def descend(self, eta: float, g: Floats) -> None:
        """Move x to x − η·g, projected onto the cube."""
        projected_step(self.x, eta, g)


def new_point(x: Floats, snapshot_length: int = 0) -> Point:
    """Return a point at a copy of x, with a chain as its walk and no probabilities set yet."""
    return Point(x.copy(), chain(range(len(x))), np.zeros(len(x) + 1), np.zeros(snapshot_length))


@jit_state
class Action(NamedTuple):
    """What the learner played in one round. It comes back with that round's feedback."""

    round: int
    walk: Walk  # the sets that the learner sampled from
    choice: int  # the index in the walk of the set that was played
    probability: float  # the probability that this set had
    snapshot: Floats = np.zeros(0)  # a copy of `Point.snapshot` in that round


class LearnerState(Protocol):
    """A learner during one seed.

    In each round the loop calls `propose`, samples a set from `point`, calls `observe` for each
    piece of feedback that arrives, and then calls `update`. A state whose arrays must grow also has
    `with_capacity`; see `ensure_capacity`.
    """

    @property
    def point(self) -> Point: ...

    def propose(self, t: int) -> None:
        """Bring the point's `walk` and `p` up to date for round t."""

    def observe(self, action: Action, feedback: Any, /) -> None:
        """Receive the feedback on an action: a `RoundLoss`, or for a bandit the loss incurred."""

    def update(self, t: int) -> None:
        """Finish round t, after all of its arrivals have been observed."""


def ensure_capacity(state: LearnerState, last_round: int, arrivals: int) -> Any:
    """Return the state with room for the rounds to `last_round` and for `arrivals` more arrivals.

    Compiled code cannot enlarge arrays, so a state whose arrays must grow has a method
    `with_capacity(last_round, arrivals)`, which is called here. Any other is returned unchanged.
    """
    return state.with_capacity(last_round, arrivals) if hasattr(state, "with_capacity") else state
