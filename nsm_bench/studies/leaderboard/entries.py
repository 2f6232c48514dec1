"""Who plays what, and what each is tuned over."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from nsm_bench.config.experiment import Experiment
from nsm_bench.config.resolve import ResolvedConfig
from nsm_bench.custom.base import CustomComponent
from nsm_bench.errors import InputError, did_you_mean
from nsm_bench.game.algorithm import Algorithm
from nsm_bench.game.schedule import Delays
from nsm_bench.runner.sweeps.jobs import Job
from nsm_bench.storage.runs import Run
from nsm_bench.studies.leaderboard.settings import NO_DELAY
from nsm_bench.studies.leaderboard.suite import Suite
from nsm_bench.studies.leaderboard.tuning import Search
from nsm_bench.studies.study import Settings, Study
from nsm_bench.support.keys.settings import flatten, format_value

STARTS = ["random", 0.5]
ROUNDS_TO_TELL = 10**5  # whether a setting is a control


@dataclass
class Entry:
    """One entrant in one setting."""

    losses: str
    delays: str
    algo: str  # the entrant's name
    search: Search
    experiment: Experiment | None = None  # with any values from its grid
    learner: Algorithm | None = None
    is_control: bool = False  # all learners are equal in this setting
    runs: dict[str, Run] = field(default_factory=dict)  # with its default steps, and tuned
    cause: str = ""  # why it has no result
    cannot_play: bool = False  # which is no failure

    @property
    def run(self) -> Run:
        """The one that it is judged by."""
        return self.runs.get("tuned") or self.runs["default"]

    @property
    def kept_default(self) -> bool:
        """Whether it was tuned, and the selected settings are its default ones."""
        default, tuned = self.runs.get("default"), self.runs.get("tuned")
        return bool(default and tuned and default.folder == tuned.folder)

    @property
    def arena(self) -> tuple[str, str, str]:
        return self.losses, self.delays, self.run.feedback


def entries_of(study: Study, suite: Suite, defaults: Settings) -> list[Entry]:
    typed = [*suite.grids["typed"], *study.overrides]
    names = list(product(suite.losses, suite.delays, suite.algos))
    cases = [suite.losses[a] | suite.delays[b] | {"algo": algo} for a, b, algo in names]
    grids = [suite.grid_for(algo) for _, _, algo in names]
    # A key that is needed has a value while we look for the keys that each entrant uses.
    trials = [case | {k: v[0] for k, v in g.items()} for case, g in zip(cases, grids, strict=True)]
    jobs, plain_jobs = study.jobs(trials, defaults), study.jobs(cases, defaults)
    resolved = [job.resolved for job in jobs if job.resolved]
    for key in typed:
        if resolved and all(each.ignores(key) for each in resolved):
            study.warnings.append(f"{key} is ignored by every run of this leaderboard.")

    entries: list[Entry] = []
    ablated: set[str] = set()
    for name, case, job, plain in zip(names, cases, jobs, plain_jobs, strict=True):
        entry = _entry(name, case, job, suite)
        if job.resolved and not entry.cannot_play:
            entry.search = _search(case, job.resolved, plain, suite, given_init="init" in typed)
        ablated |= entry.search.grid.keys() & suite.ablated
        entries += _ablations(entry, suite.ablated)
    if resolved and (lacking := [key for key in suite.ablated if key not in ablated]):
        hint = did_you_mean(lacking[0], {key for entry in entries for key in entry.search.grid})
        raise InputError(
            f"ablate={lacking[0]} needs two or more values of a key that an entrant uses, "
            f"as in {lacking[0]}=0,1.{hint}"
        )
    for entry in entries:
        if entry.is_control:  # tuning could find nothing but luck
            entry.search = _untuned(entry.search)
    return _with_absent_ablations(entries)


def _entry(name: tuple[str, str, str], case: Settings, job: Job, suite: Suite) -> Entry:
    entry, (_, _, algo) = Entry(*name, Search(case, {})), name
    if not job.resolved:
        entry.learner, entry.cause = job.too_large_algo, job.problem
        entry.cannot_play = job.too_large_algo is not None
        return entry
    entry.experiment = experiment = job.resolved.experiment
    entry.learner, n = experiment.algo, experiment.adversary.size
    if n > suite.largest_n.get(algo, n):
        entry.cause = f"The suite's largest_n for it is {suite.largest_n[algo]}."
        entry.cannot_play = True
    elif not experiment.algo.handles_delay and not NO_DELAY.items() <= case.items():
        entry.cause = f"It always gets immediate feedback; enter d{algo}."
        entry.cannot_play = True
    else:
        entry.is_control = _is_control(experiment)
    return entry


def _is_control(experiment: Experiment) -> bool:
    if experiment.schedule.is_triggered:
        return False
    rounds = np.arange(1, min(experiment.rounds, ROUNDS_TO_TELL) + 1)
    delays = Delays(experiment.schedule, experiment.delay, experiment.rounds, experiment.seed)
    with contextlib.suppress(Exception):  # a user's schedule that fails is reported by its runs
        return experiment.adversary.makes_learning_impossible(rounds, delays.next(rounds))
    return False


def _search(
    case: Settings, trial: ResolvedConfig, plain: Job, suite: Suite, given_init: bool
) -> Search:
    algo, name = trial.experiment.algo, case["algo"]
    used = {key: values for key, values in suite.grid_for(name).items() if not trial.ignores(key)}
    if algo.explores_like_dbagd and (factors := suite.grid_for("dbagd").get("algo.q")):
        used.setdefault("algo.q", factors)
    tunes_its_step = len(used.get("step_scale", [])) > 1 and "step_scale" not in suite.ablated
    if tunes_its_step and not (given_init or "init" in case or trial.ignores("init")):
        used.setdefault("init", STARTS)

    # The plain case does not resolve if the grid holds a key that has no default.
    defaults: dict[str, Any] = {"step_scale": 1.0, "init": "random"}
    if isinstance(algo, CustomComponent):
        own = algo.defaults(algo.target).items()
        defaults |= {f"algo.{key}": value for key, value in own if format_value(value) != "???"}
    if plain.resolved:
        defaults |= flatten(plain.resolved.config)
    fixed = {key: values[0] for key, values in used.items() if len(values) == 1}
    grid = {key: values for key, values in used.items() if len(values) > 1}
    repeats = suite.own_tuning_repeats.get(name, 0)
    return Search({**case, **fixed}, grid, repeats=repeats, defaults=defaults)


def _untuned(search: Search) -> Search:
    """Each key has its default, or the first value of a grid that lacks the default."""
    grid = search.grid.items()
    needed = {key: values[0] for key, values in grid if search.defaults.get(key) not in values}
    return Search({**search.case, **needed}, {})


def _ablations(entry: Entry, ablated: list[str]) -> Iterator[Entry]:
    search = entry.search
    keys = [key for key in ablated if key in search.grid]
    for values in product(*(search.grid[key] for key in keys)):
        chosen = dict(zip(keys, values, strict=True))
        words = [
            f"{key.removeprefix('algo.')}={format_value(value)}" for key, value in chosen.items()
        ]
        rest = {key: values for key, values in search.grid.items() if key not in keys}
        case = {**search.case, **chosen}
        own = replace(search, case=case, grid=rest, regrets={}, causes=[], exploration_rates=set())
        yield replace(entry, algo=" ".join([entry.algo, *words]), search=own, runs={})


def _with_absent_ablations(entries: list[Entry]) -> list[Entry]:
    """Where an entrant cannot play at all, each of its ablations is absent."""
    variants: dict[str, dict[str, None]] = defaultdict(dict)
    for entry in entries:
        if entry.algo != entry.search.case["algo"]:
            variants[entry.search.case["algo"]][entry.algo] = None
    return [replace(e, algo=name) for e in entries for name in variants.get(e.algo, [e.algo])]
