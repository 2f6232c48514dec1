"""Choose a learner's hyperparameters by grid search, on seeds that the results never use."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nsm_bench.runner.sweeps.jobs import Job
from nsm_bench.studies.study import TUNING, Settings, Study
from nsm_bench.support.arrays import Floats
from nsm_bench.support.intervals import mean_and_half_width
from nsm_bench.support.keys.limits import MAX_ROUNDS

# The usual tuning seeds. A trial on any others has its seeds in its directory's name.
FIRST_SEED, USUAL_REPEATS = 10**6, 3
# A grid is extended while a value at its edge beats all others by both of these margins: a fraction
# of the lowest regret, and a fraction of the range of regrets.
MIN_GAIN, MIN_GAIN_OF_RANGE = 0.01, 1e-4
POINTS_TO_ADD = 3

GridPoint = tuple[int, ...]  # an index into each key's list of values


@dataclass
class Search:
    """The state of the grid search for one learner in one setting."""

    case: Settings  # the overrides that all trials share
    grid: dict[str, list[Any]]
    grows: bool = True  # whether the grid may be extended past its edges
    repeats: int = 0  # the number of seeds per trial, or 0 for the usual number
    defaults: Settings = field(default_factory=dict)  # the values without tuning
    regrets: dict[GridPoint, float] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)  # the errors of failed trials
    exploration_rates: set[float | None] = field(default_factory=set)  # μ in its trials
    rejected: bool = False  # the candidate did not clearly beat the default on new seeds

    def settings(self, point: GridPoint) -> dict[str, Any]:
        """Return the value of each key at a grid point."""
        return {key: values[i] for (key, values), i in zip(self.grid.items(), point, strict=True)}

    def untried(self) -> list[GridPoint]:
        """Return the grid points that have no result yet."""
        points = itertools.product(*(range(len(values)) for values in self.grid.values()))
        return [point for point in points if point not in self.regrets]

    def describe_grid(self) -> str:
        """Describe the grid by its keys and their numbers of values, as in "step_scale (6)"."""
        if not self.grid:
            return "nothing"
        keys = " × ".join(f"{key} ({len(values)})" for key, values in self.grid.items())
        return f"{keys}, on {self.repeats} seeds" if self.repeats else keys

    def trial_case(self, settings: Settings) -> Settings:
        """Return the overrides for a trial with these values of the grid's keys."""
        # The default init is left out, so that directories from before it was tuned are reused.
        named = {k: v for k, v in settings.items() if (k, v) != ("init", self.defaults.get("init"))}
        return {**self.case, **named}

    @property
    def lowest_regret(self) -> float:
        """The lowest mean regret so far, or infinity if no trial has succeeded."""
        return min(self.regrets.values(), default=math.inf)

    @property
    def candidate(self) -> dict[str, Any]:
        """The values with the lowest regret on the tuning seeds. The first tried wins a tie."""
        return self.settings(min(self.regrets, key=self.regrets.__getitem__))

    @property
    def fallback(self) -> dict[str, Any]:
        """The values that the candidate must beat: the default of each key whose grid has it."""
        allowed = {key: v for key, v in self.defaults.items() if v in self.grid.get(key, [])}
        return self.candidate | allowed

    @property
    def selected(self) -> dict[str, Any]:
        """The selected values: the candidate, or the fallback if the candidate was rejected."""
        return self.fallback if self.rejected else self.candidate

    def is_indifferent_to(self, key: str) -> bool:
        """Return whether the key was tuned and changed no trial's regret."""
        by_the_rest = defaultdict(set)
        for point, regret in self.regrets.items():
            by_the_rest[str(self.settings(point) | {key: None})].add(regret)
        return key in self.grid and all(len(seen) == 1 for seen in by_the_rest.values())

    def extend_grid(self) -> None:
        """Extend each key whose best value is at an edge, unless that value hardly helped."""
        for key, value in self.candidate.items():
            others = [r for at, r in self.regrets.items() if self.settings(at)[key] != value]
            finite = [regret for regret in others if regret < math.inf]
            spread = max(finite, default=0) - self.lowest_regret
            needed = max(MIN_GAIN * abs(self.lowest_regret), MIN_GAIN_OF_RANGE * spread)
            if key != "init" and finite and self.lowest_regret < min(finite) - needed:
                further = values_past_edge(self.grid[key], value, self._takes_whole_numbers(key))
                self.grid[key] = self.grid[key] + further

    def _takes_whole_numbers(self, key: str) -> bool:
        """Return whether a key is an integer, going by its default or else by its grid."""
        default, values = self.defaults.get(key), self.grid[key]
        if type(default) is int:
            return all(type(value) in (int, float) and value % 1 == 0 for value in values)
        return default is None and all(type(value) is int for value in values)


def values_past_edge(values: list[Any], best: Any, integers: bool) -> list[Any]:
    """Return values that continue a grid of positive numbers past `best`, at the same ratio.

    Return none unless `best` is at an edge of the grid. `integers` rounds the new values.
    """
    if len(values) < 2 or not all(type(value) in (int, float) for value in values):
        return []
    edge, inner = sorted(values, reverse=best == max(values))[:2]
    if best != edge or min(edge, inner) <= 0:
        return []
    further = [float(f"{edge * (edge / inner) ** (i + 1):.6g}") for i in range(POINTS_TO_ADD)]
    if integers:
        return [value for value in dict.fromkeys(map(round, further)) if value not in (0, *values)]
    return further


Trials = Sequence[tuple[Search, Settings]]  # each search with the values to try


def tune(
    study: Study, searches: Sequence[Search], defaults: Settings, repeats: int, confirming: int = 0
) -> None:
    """Run the searches' trials in the study's directory, and leave each result in `selected`.

    A grid point gets `repeats` seeds, and the confirmation of a candidate `confirming` new ones.
    """
    needed = _most_repeats(searches, repeats) + confirming
    cases = [search.trial_case(search.settings(search.untried()[0])) for search in searches]
    first = _first_unused_seed(study.make_jobs(cases, defaults), needed)
    run_trials = functools.partial(_run_trials, study, defaults)
    run_searches(searches, run_trials, first, repeats, confirming)


def run_searches(
    searches: Sequence[Search],
    regrets_by_seed: Callable[[Trials, range], list[Floats]],
    first_seed: int,
    repeats: int,
    confirming: int,
) -> None:
    """Try every grid point on a few seeds, then confirm each candidate on new seeds.

    `regrets_by_seed` runs trials on a range of seeds and returns an array of regrets for each
    trial. A grid point gets `repeats` seeds. A candidate that is not the default must then beat the
    default on `confirming` further seeds; 0 skips this step. The searches are updated in place.
    """
    while trials := [(search, point) for search in searches for point in search.untried()]:
        for count in sorted({search.repeats or repeats for search, _ in trials}):
            batch = [trial for trial in trials if (trial[0].repeats or repeats) == count]
            requests = [(search, search.settings(point)) for search, point in batch]
            regrets = regrets_by_seed(requests, range(first_seed, first_seed + count))
            for (search, point), regret in zip(batch, regrets, strict=True):
                search.regrets[point] = regret.mean()
        for search in searches:
            if search.grows:
                search.extend_grid()

    unconfirmed = [s for s in searches if s.lowest_regret < math.inf and s.candidate != s.fallback]
    if confirming and unconfirmed:
        requests = [(s, values) for s in unconfirmed for values in (s.candidate, s.fallback)]
        unused = first_seed + _most_repeats(searches, repeats)
        regrets = regrets_by_seed(requests, range(unused, unused + confirming))
        for i, search in enumerate(unconfirmed):
            search.rejected = not is_clearly_lower(regrets[2 * i], regrets[2 * i + 1])


def is_clearly_lower(candidate: Floats, fallback: Floats) -> bool:
    """Return whether the candidate's regrets are significantly lower, in a paired t-test.

    A lower mean is not enough: an aggressive setting may win on most seeds and get stuck on a few.
    With a single seed or a failed (infinite) trial, the means decide.
    """
    if np.isinf(candidate).any() or np.isinf(fallback).any():
        return bool(candidate.mean() < fallback.mean())
    gain, half_width = mean_and_half_width(fallback - candidate)
    return gain > (half_width if len(candidate) > 1 else 0)


def _most_repeats(searches: Sequence[Search], repeats: int) -> int:
    return max([repeats, *(search.repeats for search in searches)])


def _first_unused_seed(jobs: Sequence[Job], count: int) -> int:
    """Return the first of `count` consecutive seeds that none of the final runs' jobs uses."""
    first, final_seeds = FIRST_SEED, {job.resolved.experiment.seeds for job in jobs if job.resolved}
    for seeds in sorted(final_seeds, key=lambda seeds: seeds.start):
        if seeds.start < first + count and first < seeds.stop:
            first = seeds.stop
    return first


def _run_trials(study: Study, defaults: Settings, trials: Trials, seeds: range) -> list[Floats]:
    """Run the trials, and return each seed's final expected regret, or its loss if that reacts.

    A failed trial counts as infinite regret. Its search records the error.
    """
    cases = [search.trial_case(settings) for search, settings in trials]
    forced = {"seed": seeds.start, "repeats": len(seeds), "record_every": MAX_ROUNDS}
    jobs = study.make_jobs(cases, defaults, record_state=False, **forced)
    if seeds.start != FIRST_SEED or len(seeds) != USUAL_REPEATS:
        label = {"seeds": f"{seeds[0]}-{seeds[-1]}"}
        jobs = [replace(job, labels=job.labels | label) for job in jobs]
    regrets = []
    for (search, _), run in zip(trials, study.run_jobs(jobs, TUNING), strict=True):
        if isinstance(run, str):
            search.errors.append(run)
            regrets.append(np.full(len(seeds), np.inf))
        else:
            regrets.append(run.final_values(run.ranking_fields[0]))
            search.exploration_rates.update(run.final_values("mu"))
    return regrets
