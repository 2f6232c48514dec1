"""Hands g, and perhaps the play, to a user's learner, and takes its x and mu back."""

import inspect
from time import perf_counter
from typing import Any

import numpy as np

from nsm_bench.custom.adapter import LearnerAdapter
from nsm_bench.custom.base import is_required, where_they_belong
from nsm_bench.custom.parcel import unpacked
from nsm_bench.custom.queries import Queries, budget_of
from nsm_bench.custom.round_losses import offered_loss, stored_loss
from nsm_bench.custom.values import as_number, optional, to_python_value
from nsm_bench.errors import InputError
from nsm_bench.game.feedback import QueryHook
from nsm_bench.game.losses import GenericLosses
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import Record
from nsm_bench.support.jit.calls import Handle

COMPLAIN = -1


def takes_play(learner: Any) -> bool:
    try:
        parameters = list(inspect.signature(learner.step).parameters.values())
    except (ValueError, TypeError):  # it is no Python function
        return False
    later = [p.name for p in parameters[2:] if is_required(p)]
    if later not in ([], ["play"]):
        names = [p.name for p in parameters]
        raise InputError(
            f"{type(learner).__name__}.step must take (t, g) or (t, g, play), not "
            f"({', '.join(names)}).{where_they_belong({*names} - {'play'})}"
        )
    return bool(later)


class Stepper(LearnerAdapter):
    def __init__(
        self, learner: Any, bandit: bool, x: Floats, numbers: Record, parcel: Floats
    ) -> None:
        super().__init__(learner, bandit)
        self._x, self._numbers, self._parcel, self._g = x, numbers, parcel, parcel[: len(x)]
        self._x_memory: Any = x.data
        self._method, self._round = "", 0
        # The Handle of a compiled twin, and how many of the next calls go to it instead of Python.
        self.twin_calls = np.zeros(2, dtype=np.int64)
        self._computes_mu = hasattr(type(learner), "mu")
        self.queries: Queries | None = None
        if len(parcel) > len(x):
            budget = budget_of(self.name, optional(learner, "extra_queries"), bandit)
            self.queries = Queries(self.name, len(x), budget)
            self.extra_queries = int(budget) if bandit else 0
            # Only a pooled step can come so late that the round's function must be copied for it.
            if budget and optional(learner, "pooled"):
                self._taker = Handle(self._take_function)
                self.query_hook = QueryHook(np.array([self._taker], dtype=np.int64))
        self._read()
        if not np.all((x >= 0) & (x <= 1)):
            self._complain()

    def use_losses(self, losses: GenericLosses) -> None:
        self._losses = losses
        if self.queries:
            self.queries.latest_function = offered_loss(losses)

    def begin(self, t: int) -> None:
        self._method, self._round = "begin_round", t
        self._learner.begin_round(t, t - 1 - int(self._numbers["heard"]))
        self._read()

    def step(self, t: int) -> None:
        if t == COMPLAIN:
            self._complain()
        self._method, self._round, started = "the step", t, perf_counter()
        if self.queries:
            self._step_with_play(t, self.queries)
        else:
            self._learner.step(t, self._g.copy())
        self.seconds_in_step += perf_counter() - started
        self._read()

    def _step_with_play(self, t: int, queries: Queries) -> None:
        queries.open(play := unpacked(t, self._parcel, queries.ask))
        try:
            self._learner.step(t, self._g.copy(), play=play)
        finally:
            queries.close(t)

    def _take_function(self, t: int) -> None:
        assert self.queries
        self.queries.functions[t] = stored_loss(self._losses, int(self._losses.numbers["offered"]))

    def _read(self) -> None:
        x, mu = getattr(self._learner, "x", None), getattr(self._learner, "mu", None)
        if x is None or (mu is None and self._computes_mu):  # a property may have failed
            x, mu = optional(self._learner, "x"), optional(self._learner, "mu")
        if type(x) is not np.ndarray:
            x = np.asarray(to_python_value(x))
        try:
            self._x_memory[:] = x  # takes only n floats, in less time than checking for them
        except ValueError:
            if x.shape != self._x.shape or x.dtype.kind not in "fiub":
                self._complain()
            self._x[:] = x
        if mu is not None:
            if (rate := as_number(mu)) is None or rate < 0:
                raise InputError(f"{self.name}.mu must be a number from 0 to 1, not {mu!r}.")
            self._numbers["mu"] = min(1.0, rate)

    def _complain(self) -> None:
        when = f"after {self._method} for round {self._round}" if self._round else "at the start"
        found = " ".join(repr(getattr(self._learner, "x", None)).split())[:200]
        raise InputError(
            f"{self.name}.x must be {len(self._x)} numbers from 0 to 1, as np.clip(x, 0, 1) "
            f"gives, but {when} it is {found}."
        )
