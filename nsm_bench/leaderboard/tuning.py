"""Choose a learner's settings on seeds that the reported results never use."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from nsm_bench.keys.limits import MAX_ROUNDS
from nsm_bench.sweeps.study import TUNING, Settings, Study

FIRST_SEED = 10**6
# A grid grows while its edge leads by these shares of its own regret, and of the grid's range.
WORTHWHILE, VISIBLE = 0.01, 1e-4
POINTS_AT_ONCE = 3


@dataclass
class Search:
    """One learner in one setting."""

    case: Settings
    grid: dict[str, list[Any]]
    grows: bool = True
    repeats: int = 0  # its own number of seeds, if it has one
    regrets: dict[tuple[int, ...], float] = field(default_factory=dict)  # by place in the grid
    causes: list[str] = field(default_factory=list)  # of the trials that failed

    def settings(self, point: tuple[int, ...]) -> dict[str, Any]:
        return {key: values[i] for (key, values), i in zip(self.grid.items(), point, strict=True)}

    def untried(self) -> list[tuple[int, ...]]:
        points = itertools.product(*(range(len(values)) for values in self.grid.values()))
        return [point for point in points if point not in self.regrets]

    def described(self) -> str:
        """Each key, with the number of its values that were tried."""
        keys = " × ".join(f"{key} ({len(values)})" for key, values in self.grid.items())
        return keys + f", on {self.repeats} seeds" * bool(self.repeats) if keys else "nothing"

    def trial(self, point: tuple[int, ...]) -> Settings:
        own_seeds = {"repeats": self.repeats} if self.repeats else {}
        return {**self.case, **self.settings(point), **own_seeds}

    @property
    def least(self) -> float:
        return min(self.regrets.values(), default=math.inf)

    @property
    def best(self) -> dict[str, Any]:
        """The settings with the least regret. Of equals, the one tried first is taken."""
        return self.settings(min(self.regrets, key=self.regrets.__getitem__))

    def grow(self) -> None:
        """Extend each key whose best value is at an edge, unless that value hardly helped."""
        for key, value in self.best.items():
            others = [r for at, r in self.regrets.items() if self.settings(at)[key] != value]
            finite = [regret for regret in others if regret < math.inf]
            needed = max(
                WORTHWHILE * abs(self.least), VISIBLE * (max(finite, default=0) - self.least)
            )
            if finite and self.least < min(finite) - needed:
                self.grid[key] = self.grid[key] + beyond(self.grid[key], value)


def beyond(values: list[Any], best: Any) -> list[Any]:
    """Values that continue a grid of positive numbers past its edge, at the same ratio."""
    if len(values) < 2 or not all(type(value) in (int, float) for value in values):
        return []
    edge, inner, *_ = sorted(values, reverse=best == max(values))
    if best != edge or min(edge, inner) <= 0:
        return []
    further = [float(f"{edge * (edge / inner) ** (i + 1):.6g}") for i in range(POINTS_AT_ONCE)]
    if all(type(value) is int for value in values):
        return [round(value) for value in further if round(value) not in (0, *values)]
    return further


def tune(study: Study, searches: Sequence[Search], defaults: Settings, repeats: int) -> None:
    """Try every grid point for its mean expected regret. A failed trial is infinitely bad."""
    first, most = FIRST_SEED, max([repeats, *(search.repeats for search in searches)])
    for job in study.jobs([search.case for search in searches], defaults):
        seeds = job.resolved.experiment.seeds if job.resolved else range(0)
        if seeds.start < first + most and first < seeds.stop:
            first = seeds.stop
    forced: Mapping[str, Any] = {"seed": first, "repeats": repeats, "record_every": MAX_ROUNDS}
    while trials := [(search, point) for search in searches for point in search.untried()]:
        cases = [search.trial(point) for search, point in trials]
        jobs = study.jobs(cases, defaults, **forced)
        for (search, point), run in zip(trials, study.attempt(jobs, TUNING), strict=True):
            if isinstance(run, str):
                search.causes.append(run)
            search.regrets[point] = (
                math.inf if isinstance(run, str) else run.finals("expected_regret").mean()
            )
        for search in searches:
            if search.grows:
                search.grow()
