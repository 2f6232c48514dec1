"""A user's gradient learner: a point `x` and `step(t, g)`. The paper's algorithm does the rest."""

from typing import Any, NamedTuple

import numpy as np

from nsm_bench.custom.compiled import CompilingStepper, asks_to_be_compiled
from nsm_bench.custom.parcel import empty_parcel, pack
from nsm_bench.custom.stepper import COMPLAIN, Stepper, takes_play
from nsm_bench.custom.values import optional
from nsm_bench.game.algorithm import Problem, Rate
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.paper.estimators import Estimator, new_estimator
from nsm_bench.learners.paper.pool import Pool, empty_pool, pool_with_room
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import Record, jit_state, record
from nsm_bench.support.jit.calls import Handle, call_compiled, call_python


@jit_state
class GradientState(NamedTuple):
    point: Point
    numbers: Record  # mu, and how many rounds have been heard of
    estimator: Estimator
    parcel: Floats  # the estimator's g, and then the play if the learner takes it
    pooled: bool  # one gradient a round, as DOAGD takes them; otherwise each on arrival
    pool: Pool
    step: Handle
    begins: bool  # whether the learner has a method begin_round
    begin: Handle
    twin: Ints  # the Handle of a compiled twin, and how many of the next calls go to it

    def propose(self, t: int) -> None:
        if self.begins:
            self.call(self.begin, t)
        self.point.set_chain_distribution(self.numbers.mu)

    def observe(self, play: Action, feedback: Any) -> None:
        self.estimator.estimate(play, feedback)
        if len(play.snapshot):
            pack(play, self.estimator.incurred(play, feedback), self.parcel)
        self.numbers.heard += 1
        if self.pooled:
            self.pool.add(play.round, self.parcel)
        else:
            self.call(self.step, play.round)

    def update(self, t: int) -> None:
        if not self.pool.is_empty():
            self.call(self.step, self.pool.take_oldest(t, self.parcel))

    def call(self, method: int, t: int) -> None:
        if self.twin[1] > 0:
            self.twin[1] -= 1
            is_a_step = method == self.step
            call_compiled(self.twin[0], (is_a_step, t, self.parcel, self.point.x, self.numbers))
        else:
            call_python(method, t)
        for coordinate in self.point.x:  # checked here, where it costs next to nothing
            if not 0 <= coordinate <= 1:
                call_python(self.step, COMPLAIN)

    def with_capacity(self, last_round: int, arrivals: int) -> "GradientState":
        return self._replace(pool=pool_with_room(self.pool, arrivals)) if self.pooled else self

    @property
    def own(self) -> Stepper:
        return self.step.target.state


def gradient_player(
    learner: Any, n: int, bandit: bool, mu: float, problem: Problem | None
) -> GradientState:
    """Wrap a user's learner. `mu` is its exploration rate unless it sets one itself."""
    with_play = takes_play(learner)
    point, parcel = new_point(np.zeros(n)), empty_parcel(n, with_play)
    numbers = record(mu=mu, heard=0)
    if problem and problem.compile_check and asks_to_be_compiled(learner):
        stepper: Stepper = CompilingStepper(learner, bandit, point.x, numbers, parcel, problem)
    else:
        stepper = Stepper(learner, bandit, point.x, numbers, parcel)
    return GradientState(
        point=point._replace(snapshot=point.p) if with_play else point,
        numbers=numbers,
        estimator=new_estimator(n, bandit)._replace(g=parcel[:n]),
        parcel=parcel,
        pooled=bool(optional(learner, "pooled")),
        pool=empty_pool(len(parcel)),
        step=Handle(stepper.step, stepper),
        begins=hasattr(learner, "begin_round"),
        begin=Handle(stepper.begin),
        twin=stepper.twin_calls,
    )


def custom_mu(learner_state: Any) -> Rate | None:
    """The exploration rate of a user's gradient learner, if it explores."""
    explores = isinstance(learner_state, GradientState) and learner_state.numbers.mu
    return Rate(float(learner_state.numbers.mu)) if explores else None
