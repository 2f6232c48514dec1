"""Looking inside a learner at the end of each recorded round, for record_state=true."""

import math
import numbers
import re
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from nsm_bench.custom.values import to_python_value
from nsm_bench.errors import InputError
from nsm_bench.game.loop import Block, RoundCallback
from nsm_bench.game.schedule import NEVER
from nsm_bench.game.simulation import Simulation
from nsm_bench.learners.paper.pool import PooledState
from nsm_bench.storage.regret_csv import SCHEMA
from nsm_bench.storage.state_csv import COUNTS
from nsm_bench.support.arrays import Bools, Ints
from nsm_bench.support.jit.calls import Handle


class StateRecorder:
    def __init__(self, simulation: Simulation, with_delays: bool) -> None:
        self._simulation, self._with_delays = simulation, with_delays
        self._seen: list[dict[str, float]] = []
        self._has_pool = isinstance(simulation.learner_state, PooledState)

    def watcher(self, is_recorded: Bools) -> RoundCallback:
        return RoundCallback(is_recorded, Handle(self._look))

    def columns(self, block: Block, recorded: Ints) -> dict[str, np.ndarray]:
        """Call after each block that has recorded rows. NaN stands for an empty cell."""
        arrived = block.arrived
        heard = self._simulation.delivered - arrived.sum() + arrived.cumsum()
        columns = {f"x_{j}": x_j for j, x_j in enumerate(block.x[recorded].T)}
        columns["arrived"] = arrived[recorded]
        columns["in_transit"] = block.first_round + recorded - heard[recorded]
        seen, self._seen = self._seen, []
        for name in dict.fromkeys(name for row in seen for name in row):
            columns[name] = np.array([row.get(name, math.nan) for row in seen], dtype=float)
        if self._with_delays:
            columns["delay"] = np.where(block.delays == NEVER, math.nan, block.delays)[recorded]
        return columns

    def _look(self, t: int) -> None:
        row = {"pooled": 0.0, "used": math.nan}
        if self._has_pool:
            waiting, used, used_in = cast(
                PooledState, self._simulation.learner_state
            ).pool.numbers.item()
            row = {"pooled": waiting, "used": used if used_in == t else math.nan}
        if own := self._simulation.own:
            row |= self._checked(own.diagnostics(), f"{own.name}.diagnostics", t)
        self._seen.append(row)

    def _checked(self, found: Any, source: str, t: int) -> dict[str, float]:
        ours = (*SCHEMA.names, *COUNTS, *(["delay"] if self._with_delays else []))
        if not isinstance(found, Mapping):
            raise InputError(f"{source} must return a dictionary of numbers, not {found!r}.")
        row = {}
        for key, value in found.items():
            name, number = str(key), math.nan if value is None else to_python_value(value)
            if name in ours or re.fullmatch(r"x_\d+|\s*", name):
                raise InputError(f"{source} cannot have a column {name!r}; choose another name.")
            if not isinstance(number, numbers.Real):
                raise InputError(f"{source} gave {value!r} for {name} in round {t}, not a number.")
            row[name] = float(number)
        return row
