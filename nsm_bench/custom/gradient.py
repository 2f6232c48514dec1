"""A user's gradient learner: a point `x` and `step(t, g)`. The paper's algorithm does the rest."""

from typing import Any, NamedTuple

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.custom.values import as_number, optional, plain
from nsm_bench.errors import InputError
from nsm_bench.game.algorithm import Rate
from nsm_bench.game.player import Play, Point, point_at
from nsm_bench.jit import Record, record, state
from nsm_bench.jit.calls import Handle, call_python
from nsm_bench.learners.paper.estimators import Estimator, ImportanceWeighted, new_estimator
from nsm_bench.learners.paper.pool import Pool, empty_pool, pool_with_room

COMPLAIN = -1


@state
class GradientPlayer(NamedTuple):
    point: Point
    numbers: Record  # mu, and how many rounds have been heard of
    estimator: Estimator
    pooled: bool  # one gradient a round, as DOAGD takes them; otherwise each on arrival
    pool: Pool
    step: Handle
    begins: bool  # whether the learner has a method begin_round
    begin: Handle

    def propose(self, t: int) -> None:
        if self.begins:
            self.call(self.begin, t)
        self.point.draw_from_chain(self.numbers.mu)

    def observe(self, play: Play, feedback: Any) -> None:
        self.estimator.estimate(play, feedback)
        self.numbers.heard += 1
        if self.pooled:
            self.pool.add(play.round, self.estimator.g)
        else:
            self.call(self.step, play.round)

    def update(self, t: int) -> None:
        if not self.pool.is_empty():
            self.call(self.step, self.pool.take_oldest(t, self.estimator.g))

    def call(self, method: int, t: int) -> None:
        call_python(method, t)
        for coordinate in self.point.x:  # checked here, where it costs next to nothing
            if not 0 <= coordinate <= 1:
                call_python(self.step, COMPLAIN)

    def enlarged(self, last_round: int, arrivals: int) -> "GradientPlayer":
        return self._replace(pool=pool_with_room(self.pool, arrivals)) if self.pooled else self

    @property
    def bandit(self) -> bool:
        return isinstance(self.estimator, ImportanceWeighted)

    @property
    def own(self) -> Any:
        return self.step.target.state


class _Stepper:
    """Hands g to the user's learner, and takes its x and mu back."""

    def __init__(self, learner: Any, x: Floats, numbers: Record, g: Floats) -> None:
        self._learner, self._x, self._numbers, self._g = learner, x, numbers, g
        self._name, self._method, self._round = type(learner).__name__, "", 0
        self._read()
        if not np.all((x >= 0) & (x <= 1)):
            self._complain()

    def begin(self, t: int) -> None:
        self._method, self._round = "begin_round", t
        self._learner.begin_round(t, t - 1 - int(self._numbers["heard"]))
        self._read()

    def step(self, t: int) -> None:
        if t == COMPLAIN:
            self._complain()
        self._method, self._round = "the step", t
        self._learner.step(t, self._g.copy())
        self._read()

    def _read(self) -> None:
        x, mu = optional(self._learner, "x"), optional(self._learner, "mu")
        if type(x) is not np.ndarray:
            x = np.asarray(plain(x))
        if x.shape != self._x.shape or x.dtype.kind not in "fiub":
            self._complain()
        self._x[:] = x
        if mu is not None:
            if (rate := as_number(mu)) is None or rate < 0:
                raise InputError(f"{self._name}.mu must be a number from 0 to 1, not {mu!r}.")
            self._numbers["mu"] = min(1.0, rate)

    def _complain(self) -> None:
        when = f"after {self._method} for round {self._round}" if self._round else "at the start"
        found = " ".join(repr(getattr(self._learner, "x", None)).split())[:200]
        raise InputError(
            f"{self._name}.x must be {len(self._x)} numbers from 0 to 1, as np.clip(x, 0, 1) "
            f"gives, but {when} it is {found}."
        )


def gradient_player(learner: Any, n: int, bandit: bool, mu: float = 0.0) -> GradientPlayer:
    """`mu` serves unless the learner has its own."""
    point, estimator = point_at(np.zeros(n)), new_estimator(n, bandit)
    numbers = record(mu=mu, heard=0)
    stepper = _Stepper(learner, point.x, numbers, estimator.g)
    return GradientPlayer(
        point=point,
        numbers=numbers,
        estimator=estimator,
        pooled=bool(optional(learner, "pooled")),
        pool=empty_pool(n),
        step=Handle(stepper.step, learner),
        begins=hasattr(learner, "begin_round"),
        begin=Handle(stepper.begin),
    )


def own_mu(player: Any) -> Rate | None:
    """The exploration rate of a user's gradient learner, if it explores."""
    explores = isinstance(player, GradientPlayer) and player.numbers.mu
    return Rate(float(player.numbers.mu)) if explores else None
