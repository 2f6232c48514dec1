"""Build the leaderboard's entries: each learner in each setting, with its tuning grid."""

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

INIT_GRID = ["random", 0.5]  # the values of `init` that tuning tries
CONTROL_CHECK_ROUNDS = 10**5  # the most rounds that are examined to recognise a control


@dataclass
class Entry:
    """One learner in one setting, with its tuning state and its runs."""

    losses: str
    delays: str
    algo: str  # the learner's name, followed by any ablated values
    search: Search
    experiment: Experiment | None = None  # resolved with the first values of the grid
    learner: Algorithm | None = None
    is_control: bool = False  # all learners are equal in this setting
    runs: dict[str, Run] = field(default_factory=dict)  # under "default" and "tuned"
    cause: str = ""  # why the entry has no result
    is_skipped: bool = False  # the learner cannot run in this setting, which is not a failure

    @property
    def run(self) -> Run:
        """The run that is ranked: the tuned one if there is one, or else the default one."""
        return self.runs.get("tuned") or self.runs["default"]

    @property
    def kept_default(self) -> bool:
        """Whether the learner was tuned and tuning selected its default values."""
        default, tuned = self.runs.get("default"), self.runs.get("tuned")
        return bool(default and tuned and default.folder == tuned.folder)

    @property
    def group(self) -> tuple[str, str, str]:
        """The loss, the delays and the feedback. Entries that share these are compared."""
        return self.losses, self.delays, self.run.feedback


def build_entries(study: Study, suite: Suite, defaults: Settings) -> list[Entry]:
    """Return an entry for each learner, or each ablation of one, in each setting of the suite.

    Warn of overrides that no run uses, and raise InputError if a key cannot be ablated.
    """
    names = list(product(suite.losses, suite.delays, suite.algos))
    cases = [suite.losses[a] | suite.delays[b] | {"algo": algo} for a, b, algo in names]
    study.apply_edits(cases, defaults)
    overridden = [*suite.grids["command line"], *study.overrides]
    grids = [suite.grid_for(algo) for _, _, algo in names]
    # A grid may hold a required key, so a case is resolved with the grid's first values.
    trials = [case | {k: v[0] for k, v in g.items()} for case, g in zip(cases, grids, strict=True)]
    jobs, default_jobs = study.make_jobs(trials, defaults), study.make_jobs(cases, defaults)
    resolved = [job.resolved for job in jobs if job.resolved]
    for key in overridden:
        if resolved and all(each.ignores(key) for each in resolved):
            study.warnings.append(f"{key} is ignored by every run of this leaderboard.")

    init_given = "init" in overridden
    entries: list[Entry] = []
    ablated: set[str] = set()
    for name, case, job, default_job in zip(names, cases, jobs, default_jobs, strict=True):
        entry = _new_entry(name, case, job, suite)
        if job.resolved and not entry.is_skipped:
            entry.search = _build_search(case, job.resolved, default_job, suite, init_given)
        ablated |= entry.search.grid.keys() & suite.ablated
        entries += _ablations(entry, suite.ablated)
    if resolved and (missing := [key for key in suite.ablated if key not in ablated]):
        hint = did_you_mean(missing[0], {key for entry in entries for key in entry.search.grid})
        raise InputError(
            f"ablate={missing[0]} needs two or more values of a key that a learner uses, "
            f"as in {missing[0]}=0,1.{hint}"
        )
    for entry in entries:
        if entry.is_control:  # tuning could find nothing but luck
            entry.search = _without_grid(entry.search)
    return _expand_skipped_entries(entries)


def _new_entry(name: tuple[str, str, str], case: Settings, job: Job, suite: Suite) -> Entry:
    """Return an entry without a grid, noting if it is a control or why it cannot run.

    `name` holds the names of the loss, the delays and the learner.
    """
    entry, algo = Entry(*name, Search(case, {})), case["algo"]
    if not job.resolved:
        entry.learner, entry.cause = job.too_large_algo, job.error_message
        entry.is_skipped = job.too_large_algo is not None
        return entry
    entry.experiment = experiment = job.resolved.experiment
    entry.learner, n = experiment.algo, experiment.adversary.size
    if n > suite.largest_n.get(algo, n):
        entry.cause = f"The suite's largest_n limits it to n ≤ {suite.largest_n[algo]}."
        entry.is_skipped = True
    elif not experiment.algo.handles_delay and not NO_DELAY.items() <= case.items():
        entry.cause = f"It always gets immediate feedback; use d{algo} for delays."
        entry.is_skipped = True
    else:
        entry.is_control = _is_control(experiment)
    return entry


def _is_control(experiment: Experiment) -> bool:
    """Return whether the delays make it impossible to learn anything about the loss."""
    if experiment.schedule.is_triggered:
        return False
    rounds = np.arange(1, min(experiment.rounds, CONTROL_CHECK_ROUNDS) + 1)
    delays = Delays(experiment.schedule, experiment.delay, experiment.rounds, experiment.seed)
    with contextlib.suppress(Exception):  # a user's schedule that fails is reported by its runs
        return experiment.adversary.makes_learning_impossible(rounds, delays.next(rounds))
    return False


def _build_search(
    case: Settings, trial: ResolvedConfig, default_job: Job, suite: Suite, init_given: bool
) -> Search:
    """Return the grid search for one entry, over the keys that its learner uses.

    `trial` is the case resolved with the grid's first values, and `default_job` is the case without
    any. `init_given` says whether the user set `init`, which then is not added to the grid.
    """
    algo, name = trial.experiment.algo, case["algo"]
    used = {key: values for key, values in suite.grid_for(name).items() if not trial.ignores(key)}
    if algo.explores_like_dbagd and (factors := suite.grid_for("dbagd").get("algo.q")):
        used.setdefault("algo.q", factors)
    tunes_its_step = len(used.get("step_scale", [])) > 1 and "step_scale" not in suite.ablated
    if tunes_its_step and not (init_given or "init" in case or trial.ignores("init")):
        used.setdefault("init", INIT_GRID)

    # The default job does not resolve if the grid holds a key that has no default.
    defaults: dict[str, Any] = {"step_scale": 1.0, "init": "random"}
    if isinstance(algo, CustomComponent):
        declared = algo.defaults(algo.target).items()
        defaults |= {f"algo.{k}": v for k, v in declared if format_value(v) != "???"}
    if default_job.resolved:
        defaults |= flatten(default_job.resolved.config)
    fixed = {key: values[0] for key, values in used.items() if len(values) == 1}
    grid = {key: values for key, values in used.items() if len(values) > 1}
    repeats = suite.own_tuning_repeats.get(name, 0)
    return Search({**case, **fixed}, grid, repeats=repeats, defaults=defaults)


def _without_grid(search: Search) -> Search:
    """Return the search without its grid.

    Each key gets its default, or the first value of its grid if the grid lacks the default.
    """
    grid = search.grid.items()
    needed = {key: values[0] for key, values in grid if search.defaults.get(key) not in values}
    return Search({**search.case, **needed}, {})


def _ablations(entry: Entry, ablated: list[str]) -> Iterator[Entry]:
    """Yield a copy of the entry for each combination of the values of its ablated keys."""
    search = entry.search
    keys = [key for key in ablated if key in search.grid]
    for values in product(*(search.grid[key] for key in keys)):
        chosen = dict(zip(keys, values, strict=True))
        suffixes = [f"{k.removeprefix('algo.')}={format_value(v)}" for k, v in chosen.items()]
        rest = {key: values for key, values in search.grid.items() if key not in keys}
        case = {**search.case, **chosen}
        ablated_search = Search(case, rest, repeats=search.repeats, defaults=search.defaults)
        yield replace(entry, algo=" ".join([entry.algo, *suffixes]), search=ablated_search, runs={})


def _expand_skipped_entries(entries: list[Entry]) -> list[Entry]:
    """Replace each entry that could not be ablated by one copy for each ablation of its learner.

    An entry that cannot run has no grid, but the tables need a cell for each of its ablations.
    """
    variants: dict[str, dict[str, None]] = defaultdict(dict)
    for entry in entries:
        if entry.algo != entry.search.case["algo"]:
            variants[entry.search.case["algo"]][entry.algo] = None
    return [replace(e, algo=name) for e in entries for name in variants.get(e.algo, [e.algo])]
