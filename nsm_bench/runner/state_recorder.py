"""Record a learner's state at the end of each recorded round, for record_state=true."""

import math
import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from nsm_bench.custom.values import to_python_value
from nsm_bench.errors import InputError
from nsm_bench.game.loop import Block, RoundCallback
from nsm_bench.game.schedule import NEVER
from nsm_bench.game.simulation import Simulation
from nsm_bench.learners.paper.pool import Pool
from nsm_bench.storage.regret_csv import SCHEMA
from nsm_bench.storage.state_csv import COUNT_COLUMNS
from nsm_bench.support.arrays import Bools, Ints
from nsm_bench.support.jit.calls import Handle


class StateRecorder:
    """Collects the columns of state.csv for one seed. `with_delays` adds the column "delay"."""

    def __init__(self, simulation: Simulation, with_delays: bool) -> None:
        self._simulation, self._with_delays = simulation, with_delays
        self._rows: list[dict[str, float]] = []

    def round_callback(self, is_recorded: Bools) -> RoundCallback:
        """Return the callback with which the loop records the marked rounds of the next block."""
        return RoundCallback(is_recorded, Handle(self._record_round))

    def take_columns(self, block: Block, recorded: Ints) -> dict[str, np.ndarray]:
        """Return the columns for the block's `recorded` rows, and forget the collected values.

        Call this after each block that has recorded rows. NaN means an empty cell.
        """
        arrived = block.arrived
        delivered = self._simulation.delivered - arrived.sum() + arrived.cumsum()
        columns = {f"x_{j}": x_j for j, x_j in enumerate(block.x[recorded].T)}
        columns["arrived"] = arrived[recorded]
        columns["in_transit"] = block.first_round + recorded - delivered[recorded]
        rows, self._rows = self._rows, []
        for name in dict.fromkeys(name for row in rows for name in row):
            columns[name] = np.array([row.get(name, math.nan) for row in rows], dtype=float)
        if self._with_delays:
            columns["delay"] = np.where(block.delays == NEVER, math.nan, block.delays)[recorded]
        return columns

    def _record_round(self, t: int) -> None:
        """Store the pool's counts and a custom learner's diagnostics at the end of round t."""
        row = {"pooled": 0.0, "used": math.nan}
        if isinstance(pool := getattr(self._simulation.learner_state, "pool", None), Pool):
            waiting, used, used_in = pool.numbers.item()
            row = {"pooled": waiting, "used": used if used_in == t else math.nan}
        if adapter := self._simulation.adapter:
            row |= self._check_diagnostics(adapter.diagnostics(), f"{adapter.name}.diagnostics", t)
        self._rows.append(row)

    def _check_diagnostics(self, diagnostics: Any, source: str, t: int) -> dict[str, float]:
        """Return a learner's diagnostics as floats. Raise if a name is reserved or a value is bad.

        `source` names the user's method in the error message.
        """
        reserved = (*SCHEMA.names, *COUNT_COLUMNS, *(["delay"] if self._with_delays else []))
        if not isinstance(diagnostics, Mapping):
            raise InputError(f"{source} must return a dictionary of numbers, not {diagnostics!r}.")
        row = {}
        for key, value in diagnostics.items():
            name, number = str(key), math.nan if value is None else to_python_value(value)
            if name in reserved or re.fullmatch(r"x_\d+|\s*", name):
                raise InputError(f"{source} cannot have a column {name!r}; choose another name.")
            if not isinstance(number, numbers.Real):
                raise InputError(f"{source} gave {value!r} for {name} in round {t}, not a number.")
            row[name] = float(number)
        return row
