"""Looking inside a learner at the end of each recorded round, for record_state=true."""

import math
import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from nsm_bench.arrays import Bools, Ints
from nsm_bench.custom.values import plain
from nsm_bench.errors import InputError
from nsm_bench.game.loop import Block, Onlooker
from nsm_bench.game.match import Match
from nsm_bench.jit.calls import Handle
from nsm_bench.storage.regret_csv import SCHEMA
from nsm_bench.storage.state_csv import COUNTS


class Watcher:
    def __init__(self, match: Match) -> None:
        self._match, self._handle = match, Handle(self._look)
        self._seen: list[dict[str, float]] = []
        own = getattr(match.player, "own", None)
        method = getattr(own, "diagnostics", None)
        self._diagnostics, self._name = method if callable(method) else None, type(own).__name__

    def at(self, is_recorded: Bools) -> Onlooker:
        return Onlooker(is_recorded, self._handle)

    def columns(self, block: Block, recorded: Ints) -> dict[str, np.ndarray]:
        """Call after each block that has recorded rows. NaN stands for an empty cell."""
        arrived = np.bincount(block.arrival_rounds - block.first_round, minlength=len(block.x))
        heard = self._match.delivered - arrived.sum() + arrived.cumsum()
        columns = {f"x_{j}": x_j for j, x_j in enumerate(block.x[recorded].T)}
        columns["arrived"] = arrived[recorded]
        columns["in_transit"] = block.first_round + recorded - heard[recorded]
        seen, self._seen = self._seen, []
        for name in dict.fromkeys(name for row in seen for name in row):
            columns[name] = np.array([row.get(name, math.nan) for row in seen], dtype=float)
        return columns

    def _look(self, t: int) -> None:
        row = {"pooled": 0.0, "used": math.nan}
        if pool := getattr(self._match.player, "pool", None):
            waiting, used, used_in = pool.numbers.item()
            row = {"pooled": waiting, "used": used if used_in == t else math.nan}
        if self._diagnostics:
            row |= self._checked(self._diagnostics(), t)
        self._seen.append(row)

    def _checked(self, found: Any, t: int) -> dict[str, float]:
        source = f"{self._name}.diagnostics"
        if not isinstance(found, Mapping):
            raise InputError(f"{source} must return a dictionary of numbers, not {found!r}.")
        row = {}
        for key, value in found.items():
            name, number = str(key), math.nan if value is None else plain(value)
            if name in (*SCHEMA.names, *COUNTS) or re.fullmatch(r"x_\d+|\s*", name):
                raise InputError(f"{source} cannot have a column {name!r}; choose another name.")
            if not isinstance(number, numbers.Real):
                raise InputError(f"{source} gave {value!r} for {name} in round {t}, not a number.")
            row[name] = float(number)
        return row
