"""Passes the gradient g to a custom learner's `step`, and reads its x and mu back."""

import inspect
from time import perf_counter
from typing import Any

import numpy as np

from nsm_bench.custom.base import is_required, misplaced_parameter_hint
from nsm_bench.custom.feedback_buffer import new_feedback_buffer, unpack_play
from nsm_bench.custom.queries import PlayQueries, query_budget
from nsm_bench.custom.round_losses import copy_round_loss, latest_round_loss
from nsm_bench.custom.values import as_number, to_python_value
from nsm_bench.errors import InputError
from nsm_bench.game.custom_adapter import LearnerAdapter, optional_attribute
from nsm_bench.game.feedback import QueryHook
from nsm_bench.game.learner_state import new_point
from nsm_bench.game.losses import GenericLosses
from nsm_bench.support.jit import record
from nsm_bench.support.jit.calls import Handle

# The game loop passes this in place of a round, to have Python raise the error for an invalid x.
REPORT_INVALID_X = -1


def _takes_play(learner: Any) -> bool:
    """Return whether `step` requires a `play`. Raise InputError if it requires anything else."""
    try:
        parameters = list(inspect.signature(learner.step).parameters.values())
    except (ValueError, TypeError):  # `step` is not a Python function
        return False
    extra = [p.name for p in parameters[2:] if is_required(p)]
    if extra not in ([], ["play"]):
        names = [p.name for p in parameters]
        raise InputError(
            f"{type(learner).__name__}.step must take (t, g) or (t, g, play), not "
            f"({', '.join(names)}).{misplaced_parameter_hint({*names} - {'play'})}"
        )
    return bool(extra)


class GradientAdapter(LearnerAdapter):
    """The Python side of a `GradientState`, which calls the user's learner.

    `point`, `numbers` and `feedback_buffer` are shared with the compiled game loop. The loop writes
    g into the buffer, and this class writes the learner's x and mu back. The argument `mu` is the
    exploration rate of a learner that sets none itself.
    """

    def __init__(self, learner: Any, n: int, bandit: bool, mu: float) -> None:
        super().__init__(learner, bandit)
        with_play = _takes_play(learner)
        self.point, self.numbers = new_point(np.zeros(n)), record(mu=mu, heard=0)
        self.feedback_buffer = new_feedback_buffer(n, with_play)
        self._x, self._g = self.point.x, self.feedback_buffer[:n]
        self._x_memory: Any = self._x.data
        self._method, self._round = "", 0  # the latest call, for error messages
        # The Handle of a compiled twin, and how many of the next calls go to it instead of Python.
        self.twin_calls = np.zeros(2, dtype=np.int64)
        self._computes_mu = hasattr(type(learner), "mu")
        self.queries: PlayQueries | None = None
        if with_play:
            budget = query_budget(self.name, optional_attribute(learner, "extra_queries"), bandit)
            self.queries = PlayQueries(self.name, n, budget)
            self.extra_queries = int(budget) if bandit else 0
            # Only a pooled step can come so late that the round's function must be copied for it.
            if budget and optional_attribute(learner, "pooled"):
                self._store_handle = Handle(self._store_round_loss)
                self.query_hook = QueryHook(np.array([self._store_handle], dtype=np.int64))
        self._read_x_and_mu()
        if not np.all((self._x >= 0) & (self._x <= 1)):
            self._raise_invalid_x()

    def use_losses(self, losses: GenericLosses) -> None:
        self._losses = losses
        if self.queries:
            self.queries.latest_function = latest_round_loss(losses)

    def begin(self, t: int) -> None:
        """Call the learner's `begin_round` with t and the number of rounds still in transit."""
        self._method, self._round = "begin_round", t
        self._learner.begin_round(t, t - 1 - int(self.numbers["heard"]))
        self._read_x_and_mu()

    def step(self, t: int) -> None:
        """Call the learner's `step` with the feedback of round t, which is in the buffer."""
        if t == REPORT_INVALID_X:
            self._raise_invalid_x()
        self._method, self._round, started = "the step", t, perf_counter()
        if self.queries:
            self.queries.begin_step(play := unpack_play(t, self.feedback_buffer, self.queries.ask))
            try:
                self._learner.step(t, self._g.copy(), play=play)
            finally:
                self.queries.end_step(t)
        else:
            self._learner.step(t, self._g.copy())
        self.seconds_in_step += perf_counter() - started
        self._read_x_and_mu()

    def _store_round_loss(self, t: int) -> None:
        """Save the loss function that has just arrived, for `play.ask` in round t's later step."""
        assert self.queries
        slot = int(self._losses.numbers["offered"])
        self.queries.functions[t] = copy_round_loss(self._losses, slot)

    def _read_x_and_mu(self) -> None:
        """Copy the learner's x and mu to the game loop. Raise InputError if either is malformed."""
        x, mu = getattr(self._learner, "x", None), getattr(self._learner, "mu", None)
        if x is None or (mu is None and self._computes_mu):  # a property may have failed
            x, mu = optional_attribute(self._learner, "x"), optional_attribute(self._learner, "mu")
        if type(x) is not np.ndarray:
            x = np.asarray(to_python_value(x))
        try:
            self._x_memory[:] = x  # accepts only n floats, and is faster than checking for them
        except ValueError:
            if x.shape != self._x.shape or x.dtype.kind not in "fiub":
                self._raise_invalid_x()
            self._x[:] = x
        if mu is not None:
            if (rate := as_number(mu)) is None or rate < 0:
                raise InputError(f"{self.name}.mu must be a number from 0 to 1, not {mu!r}.")
            self.numbers["mu"] = min(1.0, rate)

    def _raise_invalid_x(self) -> None:
        """Raise the InputError for an x that is not a point of [0, 1]^n."""
        when = f"after {self._method} for round {self._round}" if self._round else "at the start"
        found = " ".join(repr(getattr(self._learner, "x", None)).split())[:200]
        raise InputError(
            f"{self.name}.x must be {len(self._x)} numbers from 0 to 1, as np.clip(x, 0, 1) "
            f"gives, but {when} it is {found}."
        )
