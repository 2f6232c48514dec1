"""Runs a custom gradient learner, which has only a point `x` and a method `step(t, g)`.

Sampling a set, estimating the gradient and pooling the feedback follow the paper's algorithms.
"""

from typing import Any, NamedTuple

from nsm_bench.custom.compiled import CompilingAdapter, asks_to_be_compiled
from nsm_bench.custom.feedback_buffer import pack_play
from nsm_bench.custom.gradient_adapter import REPORT_INVALID_X, GradientAdapter
from nsm_bench.game.algorithm import Problem, Rate
from nsm_bench.game.custom_adapter import optional_attribute
from nsm_bench.game.learner_state import Action, Point
from nsm_bench.learners.paper.estimators import Estimator, new_estimator
from nsm_bench.learners.paper.pool import Pool, ensure_pool_capacity, new_pool
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import Record, jit_state
from nsm_bench.support.jit.calls import Handle, call_compiled, call_python


@jit_state
class GradientState(NamedTuple):
    """The `LearnerState` of a custom gradient learner, which calls it from compiled code."""

    point: Point
    numbers: Record  # mu, and `heard`: the number of rounds whose feedback has arrived
    estimator: Estimator
    feedback_buffer: Floats  # the estimator's g, and then the play if the learner takes it
    pooled: bool  # one gradient a round, as DOAGD takes them; otherwise each on arrival
    pool: Pool
    step: Handle
    has_begin_round: bool
    begin: Handle
    twin_calls: Ints  # the Handle of a compiled twin, and how many of the next calls go to it

    def propose(self, t: int) -> None:
        """Call the learner's `begin_round`, if any, and set the distribution of round t from x."""
        if self.has_begin_round:
            self.call_learner(self.begin, t)
        self.point.set_chain_distribution(self.numbers.mu)

    def observe(self, action: Action, feedback: Any) -> None:
        """Estimate the gradient of a past round, and either pool it or take a step with it now."""
        self.estimator.estimate(action, feedback)
        if len(action.snapshot):
            pack_play(action, self.estimator.incurred_loss(action, feedback), self.feedback_buffer)
        self.numbers.heard += 1
        if self.pooled:
            self.pool.add(action.round, self.feedback_buffer)
        else:
            self.call_learner(self.step, action.round)

    def update(self, t: int) -> None:
        """End round t with one step on the oldest pooled gradient, if there is one."""
        if not self.pool.is_empty():
            self.call_learner(self.step, self.pool.take_oldest(t, self.feedback_buffer))

    def call_learner(self, method: int, t: int) -> None:
        """Call the Handle `step` or `begin` for round t, and check that x stays in [0, 1]^n."""
        if self.twin_calls[1] > 0:
            self.twin_calls[1] -= 1
            is_a_step = method == self.step
            arguments = (is_a_step, t, self.feedback_buffer, self.point.x, self.numbers)
            call_compiled(self.twin_calls[0], arguments)
        else:
            call_python(method, t)
        for coordinate in self.point.x:  # the check is much faster here than in Python
            if not 0 <= coordinate <= 1:
                call_python(self.step, REPORT_INVALID_X)

    def with_capacity(self, last_round: int, arrivals: int) -> "GradientState":
        """Return this state with room in its pool for `arrivals` more gradients."""
        pool = ensure_pool_capacity(self.pool, arrivals) if self.pooled else self.pool
        return self._replace(pool=pool)

    @property
    def adapter(self) -> GradientAdapter:
        """The adapter that holds the user's learner."""
        return self.step.target.state


def new_gradient_state(
    learner: Any, n: int, bandit: bool, mu: float, problem: Problem | None
) -> GradientState:
    """Return the state that runs a user's gradient learner.

    `mu` is the exploration rate, unless the learner sets one itself. Without a `problem`, the
    learner is never compiled.
    """
    if problem and problem.compile_check and asks_to_be_compiled(learner):
        adapter: GradientAdapter = CompilingAdapter(learner, bandit, mu, problem)
    else:
        adapter = GradientAdapter(learner, n, bandit, mu)
    point, feedback_buffer = adapter.point, adapter.feedback_buffer
    return GradientState(
        point=point._replace(snapshot=point.p) if adapter.queries else point,
        numbers=adapter.numbers,
        estimator=new_estimator(n, bandit)._replace(g=feedback_buffer[:n]),
        feedback_buffer=feedback_buffer,
        pooled=bool(optional_attribute(learner, "pooled")),
        pool=new_pool(len(feedback_buffer)),
        step=Handle(adapter.step, adapter),
        has_begin_round=hasattr(learner, "begin_round"),
        begin=Handle(adapter.begin),
        twin_calls=adapter.twin_calls,
    )


def custom_exploration_rate(learner_state: Any) -> Rate | None:
    """Return the exploration rate of a custom gradient learner, or None if there is no such rate.

    The result is also None if the rate is 0.
    """
    explores = isinstance(learner_state, GradientState) and learner_state.numbers.mu
    return Rate(float(learner_state.numbers.mu)) if explores else None
