"""Choose a learner's settings on seeds that the reported results never use."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nsm_bench.studies.study import TUNING, Settings, Study
from nsm_bench.support.arrays import Floats
from nsm_bench.support.intervals import mean_and_half_width
from nsm_bench.support.keys.limits import MAX_ROUNDS

# Trials on any other seeds than these have them in their folders' names.
FIRST_SEED, USUAL_REPEATS = 10**6, 3
# A grid grows while its edge leads by these shares of its own regret, and of the grid's range.
WORTHWHILE, VISIBLE = 0.01, 1e-4
POINTS_AT_ONCE = 3

GridPlace = tuple[int, ...]  # a place in each key's list of values


@dataclass
class Search:
    """One learner in one setting."""

    case: Settings
    grid: dict[str, list[Any]]
    grows: bool = True
    repeats: int = 0  # its own number of seeds, if it has one
    defaults: Settings = field(default_factory=dict)  # the values that it has without tuning
    regrets: dict[GridPlace, float] = field(default_factory=dict)
    causes: list[str] = field(default_factory=list)  # of the trials that failed
    exploration_rates: set[float | None] = field(default_factory=set)  # μ in its trials
    overruled: bool = False  # its pick did not clearly beat the default on further seeds

    def settings(self, point: GridPlace) -> dict[str, Any]:
        return {key: values[i] for (key, values), i in zip(self.grid.items(), point, strict=True)}

    def untried(self) -> list[GridPlace]:
        points = itertools.product(*(range(len(values)) for values in self.grid.values()))
        return [point for point in points if point not in self.regrets]

    def described(self) -> str:
        """Each key, with the number of its values that were tried."""
        if not self.grid:
            return "nothing"
        keys = " × ".join(f"{key} ({len(values)})" for key, values in self.grid.items())
        return f"{keys}, on {self.repeats} seeds" if self.repeats else keys

    def trial(self, settings: Settings) -> Settings:
        # The usual start stays out of a folder's name, as it did before the start was tuned.
        named = {k: v for k, v in settings.items() if (k, v) != ("init", self.defaults.get("init"))}
        return {**self.case, **named}

    @property
    def least(self) -> float:
        return min(self.regrets.values(), default=math.inf)

    @property
    def pick(self) -> dict[str, Any]:
        """The settings with the least regret. Of equals, the one tried first is taken."""
        return self.settings(min(self.regrets, key=self.regrets.__getitem__))

    @property
    def incumbent(self) -> dict[str, Any]:
        """What the pick has to beat: the default, of each key whose grid allows that."""
        allowed = {key: v for key, v in self.defaults.items() if v in self.grid.get(key, [])}
        return self.pick | allowed

    @property
    def best(self) -> dict[str, Any]:
        return self.incumbent if self.overruled else self.pick

    def is_indifferent_to(self, key: str) -> bool:
        """Whether the key was tuned, and changed no trial's regret."""
        by_the_rest = defaultdict(set)
        for point, regret in self.regrets.items():
            by_the_rest[str(self.settings(point) | {key: None})].add(regret)
        return key in self.grid and all(len(seen) == 1 for seen in by_the_rest.values())

    def grow(self) -> None:
        """Extend each key whose best value is at an edge, unless that value hardly helped."""
        for key, value in self.pick.items():
            others = [r for at, r in self.regrets.items() if self.settings(at)[key] != value]
            finite = [regret for regret in others if regret < math.inf]
            needed = max(
                WORTHWHILE * abs(self.least), VISIBLE * (max(finite, default=0) - self.least)
            )
            if key != "init" and finite and self.least < min(finite) - needed:
                further = beyond(self.grid[key], value, self._takes_whole_numbers(key))
                self.grid[key] = self.grid[key] + further

    def _takes_whole_numbers(self, key: str) -> bool:
        """The default shows the key's kind, however its grid is spelled."""
        default, values = self.defaults.get(key), self.grid[key]
        if type(default) is int:
            return all(type(value) in (int, float) and value % 1 == 0 for value in values)
        has_no_kind = default is None
        return has_no_kind and all(type(value) is int for value in values)


def beyond(values: list[Any], best: Any, whole: bool) -> list[Any]:
    """Values that continue a grid of positive numbers past its edge, at the same ratio."""
    if len(values) < 2 or not all(type(value) in (int, float) for value in values):
        return []
    edge, inner = sorted(values, reverse=best == max(values))[:2]
    if best != edge or min(edge, inner) <= 0:
        return []
    further = [float(f"{edge * (edge / inner) ** (i + 1):.6g}") for i in range(POINTS_AT_ONCE)]
    if whole:
        return [value for value in dict.fromkeys(map(round, further)) if value not in (0, *values)]
    return further


Trials = Sequence[tuple[Search, Settings]]


def tune(
    study: Study, searches: Sequence[Search], defaults: Settings, repeats: int, confirming: int = 0
) -> None:
    needed = _most_repeats(searches, repeats) + confirming
    first = _first_unused_seed(study, searches, defaults, needed)
    choose(searches, functools.partial(_regrets, study, defaults), first, repeats, confirming)


def choose(
    searches: Sequence[Search],
    regrets_by_seed: Callable[[Trials, range], list[Floats]],
    first_seed: int,
    repeats: int,
    confirming: int,
) -> None:
    """Try every grid point on a few seeds, and then each pick against its default on others."""
    while trials := [(search, point) for search in searches for point in search.untried()]:
        for count in sorted({search.repeats or repeats for search, _ in trials}):
            own = [trial for trial in trials if (trial[0].repeats or repeats) == count]
            asked = [(search, search.settings(point)) for search, point in own]
            regrets = regrets_by_seed(asked, range(first_seed, first_seed + count))
            for (search, point), regret in zip(own, regrets, strict=True):
                search.regrets[point] = regret.mean()
        for search in searches:
            if search.grows:
                search.grow()

    doubted = [s for s in searches if s.least < math.inf and s.pick != s.incumbent]
    if confirming and doubted:
        asked = [(search, each) for search in doubted for each in (search.pick, search.incumbent)]
        unused = first_seed + _most_repeats(searches, repeats)
        regrets = regrets_by_seed(asked, range(unused, unused + confirming))
        for search, picks, incumbents in zip(doubted, regrets[::2], regrets[1::2], strict=True):
            search.overruled = not clearly_lower(picks, incumbents)


def clearly_lower(picks: Floats, incumbents: Floats) -> bool:
    """A lower mean is not enough: a bold setting wins most seeds, and is stuck on a few."""
    if np.isinf(picks).any() or np.isinf(incumbents).any():
        return bool(picks.mean() < incumbents.mean())
    gain, doubt = mean_and_half_width(incumbents - picks)
    return gain > (doubt if len(picks) > 1 else 0)


def _most_repeats(searches: Sequence[Search], repeats: int) -> int:
    return max([repeats, *(search.repeats for search in searches)])


def _first_unused_seed(
    study: Study, searches: Sequence[Search], defaults: Settings, count: int
) -> int:
    jobs = study.jobs(
        [search.trial(search.settings(search.untried()[0])) for search in searches], defaults
    )
    first, judged = FIRST_SEED, {job.resolved.experiment.seeds for job in jobs if job.resolved}
    for seeds in sorted(judged, key=lambda seeds: seeds.start):
        if seeds.start < first + count and first < seeds.stop:
            first = seeds.stop
    return first


def _regrets(study: Study, defaults: Settings, trials: Trials, seeds: range) -> list[Floats]:
    """Each seed's final expected regret, or its loss if that reacts. A failure is infinite."""
    cases = [search.trial(settings) for search, settings in trials]
    forced = {"seed": seeds.start, "repeats": len(seeds), "record_every": MAX_ROUNDS}
    jobs = study.jobs(cases, defaults, record_state=False, **forced)
    if seeds.start != FIRST_SEED or len(seeds) != USUAL_REPEATS:
        jobs = [
            replace(job, labels=job.labels | {"seeds": f"{seeds[0]}-{seeds[-1]}"}) for job in jobs
        ]
    regrets = []
    for (search, _), run in zip(trials, study.attempt(jobs, TUNING), strict=True):
        if isinstance(run, str):
            search.causes.append(run)
            regrets.append(np.full(len(seeds), np.inf))
        else:
            regrets.append(run.final_values(run.ranking_fields[0]))
            search.exploration_rates.update(run.final_values("mu"))
    return regrets
