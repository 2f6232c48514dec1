"""A learner for a loop of your own: ask for a set, and tell it the feedback when you have it."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.config.catalogue import Catalogue
from nsm_bench.config.resolve import resolve
from nsm_bench.custom.base import is_finite_number
from nsm_bench.custom.loss import PythonLosses
from nsm_bench.errors import InputError
from nsm_bench.game.feedback import Function, Play
from nsm_bench.game.loop import sample
from nsm_bench.game.stream import generator
from nsm_bench.game.walk import Walk, set_at
from nsm_bench.keys.kinds import parse, whole
from nsm_bench.keys.limits import MAX_N
from nsm_bench.keys.settings import Choice
from nsm_bench.runner.play import problem_for


@dataclass(frozen=True)
class Ticket:
    """Stands for one `ask`. It can be hashed and pickled."""

    round: int
    _owner: str = field(repr=False)
    _play: Play = field(repr=False, compare=False)


class Learner:
    """Any of the runner's learners, driven by `ask` and `tell`.

    A round runs from one `ask` to the next. With the same seed and the same feedback in the same
    rounds, the sets are exactly those of a run.

    The published learners set their steps from `rounds` and `lipschitz`, and so require them;
    those that are tuned to the delay take `delay` as both its mean and its maximum.
    """

    def __init__(
        self,
        algo: Choice,
        n: int,
        *,
        rounds: int | None = None,
        lipschitz: float | None = None,
        delay: int = 0,
        step_scale: float = 1.0,
        init: str | float | Sequence[float] = "random",
        seed: int = 0,
    ) -> None:
        tuning = {"rounds": rounds, "lipschitz": lipschitz}
        settings: dict[str, Any] = {name: v for name, v in tuning.items() if v is not None}
        settings |= {"delay": delay, "step_scale": step_scale, "init": init, "seed": seed}
        # Only the size of this adversary is used.
        ground_set = {"name": "random_signs", "n": parse("n", whole(1, MAX_N), n)}
        parts = {"algo": algo, "adversary": ground_set}
        experiment = resolve(parts | settings, Catalogue()).experiment
        delays = (float(experiment.delay), experiment.delay)
        problem = problem_for(experiment, experiment.seed, 1.0, delays)
        self._algo = experiment.algo
        if self._algo.eta(problem) and (rounds is None or isinstance(experiment.lipschitz, str)):
            raise InputError(
                f"{algo} sets its steps from rounds and lipschitz, so give both as numbers; "
                "adaptive and adaptive_bandit need neither."
            )
        self._player = self._algo.start(problem)
        self._draws = generator(experiment.seed, "sampling")
        self._name = uuid.uuid4().hex
        self._round = 0
        self._outstanding: set[int] = set()

    @property
    def bandit(self) -> bool:
        """Whether `tell` takes the loss incurred, rather than a function of a set."""
        return self._algo.bandit

    @property
    def x(self) -> Floats:
        """The learner's point in [0, 1]^n: how likely each element is, exploration aside."""
        return self._player.point.x.copy()

    def ask(self) -> tuple[frozenset[int], Ticket]:
        """Begin a round: the set to play, and the ticket for its feedback."""
        player = self._player
        if self._round:
            player.update(self._round)
        self._round += 1
        player.propose(self._round)
        choice = sample(player.point.p, self._draws.random())
        walk = Walk(player.point.walk.elements.copy(), player.point.walk.sizes)
        play = Play(self._round, walk, choice, float(player.point.p[choice]))
        self._outstanding.add(self._round)
        return frozenset(set_at(walk, choice)), Ticket(self._round, self._name, play)

    def tell(self, ticket: Ticket, feedback: float | Callable[[frozenset[int]], float]) -> None:
        """Give a past round's feedback. After an error the learner and the ticket are as before."""
        if not isinstance(ticket, Ticket):
            raise InputError(f"tell needs the ticket that ask returned, not {ticket!r}.")
        if ticket._owner != self._name or ticket.round > self._round:
            raise InputError(f"{ticket} was issued by another learner.")
        if ticket.round not in self._outstanding:
            raise InputError(f"{ticket} has been told already.")
        heard = self._checked(feedback, ticket.round)
        self._player = self._algo.make_room(self._player, self._round, 1)
        # Every built-in learner evaluates the function in full before it changes anything.
        self._player.observe(ticket._play, heard)
        self._outstanding.remove(ticket.round)

    def _checked(self, feedback: Any, played_in: int) -> float | Function:
        if self.bandit:
            if not is_finite_number(feedback):
                raise InputError(
                    f"A bandit learner needs the loss of the set played as a finite number, "
                    f"not {feedback!r}."
                )
            return float(feedback)
        if not callable(feedback):
            raise InputError(
                f"A full-information learner needs a function from a set to its loss, "
                f"not {feedback!r}."
            )
        members = np.zeros(len(self._player.point.x), dtype=np.int64)
        losses = PythonLosses(np.array([[played_in, 0.0]]), members, lambda _, S: feedback(S))
        return Function(losses, 0, Walk(members[:0], members[:0]), np.empty(0))
