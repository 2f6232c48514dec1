"""Tunes each learner on seeds of its own, plays it on 10 others, and tests the differences. Writes
leaderboard.csv, .tex, .png and .pdf, entries.csv, comparisons.csv, scores.csv and report.html.
  algo=mine.Idea,doagd   the entrants; by default, all the built-in learners for delays
  adversary=a,b          the losses, in place of the suite's; also adversary.KEY=a,b
  schedule=a,b delay=a,b the schedules and the delays, likewise
  algo.KEY=a,b           a grid to tune over, for the entrants with that key; also step_scale
  suite=FILE             your copy of conf/suite/default.yaml, which holds all these lists
"""

import math
from dataclasses import replace
from itertools import product
from typing import Any

from nsm_bench.errors import InputError
from nsm_bench.keys.settings import flatten
from nsm_bench.plots.leaderboard import plot_leaderboard
from nsm_bench.standings.latex import write_latex
from nsm_bench.studies.entries import Entry, save_tables
from nsm_bench.studies.study import Settings, Study
from nsm_bench.studies.suite import Suite, suite_of
from nsm_bench.studies.tuning import Search, tune
from nsm_bench.sweeps.jobs import Job

POINTS = 100  # of each curve


def run(study: Study) -> None:
    typed, suite = list(study.given), suite_of(study)
    study.pass_on_the_rest()
    defaults = {"repeats": suite.repeats}
    entries = _entries(study, suite, defaults, typed)
    searches = [entry.search for entry in entries if entry.search.grid and not entry.cause]
    tune(study, searches, defaults, suite.tuning_repeats, _bundled)
    for entry in (entry for entry in entries if entry.search.causes):
        cause = entry.search.causes[0]
        if entry.search.least == math.inf:
            entry.cause = cause
        else:
            study.warnings.append(f"{entry.algo} failed in some tuning trials: {cause}")
    _play(study, [entry for entry in entries if not entry.cause], defaults)

    causes = {(entry.algo, entry.cause): entry for entry in reversed(entries) if entry.cause}
    first = {entry.algo: entry for entry in causes.values()}.values()
    study.failures += [f"{e.algo} failed on {e.losses}, {e.delays}: {e.cause}" for e in first]
    if all(entry.cause for entry in entries):
        raise InputError(" ".join(list(dict.fromkeys(cause for _, cause in causes))[:3]))
    save_tables(study, entries)
    plot_leaderboard(study.folder)
    study.figures.append(study.folder / "leaderboard")
    study.files.append(write_latex(study.folder))


def _entries(study: Study, suite: Suite, defaults: dict[str, Any], typed: list[str]) -> list[Entry]:
    names = list(product(suite.losses, suite.delays, suite.algos))
    cases = [suite.losses[a] | suite.delays[b] | {"algo": algo} for a, b, algo in names]
    grids = [suite.grid_for(algo) for *_, algo in names]
    # A key that is needed has a value while we look for the keys that each entrant uses.
    trials = [case | {k: v[0] for k, v in g.items()} for case, g in zip(cases, grids, strict=True)]
    entries, jobs = [], study.jobs(trials, defaults)
    for key in typed:
        if all(job.resolved.ignores(key) for job in jobs if job.resolved):
            study.warnings.append(f"{key} is ignored by every run of this leaderboard.")
    for name, case, grid, job in zip(names, cases, grids, jobs, strict=True):
        if not job.resolved:
            entries.append(Entry(*name, Search(case, {}), cause=job.problem))
            continue
        used = {key: values for key, values in grid.items() if not job.resolved.ignores(key)}
        fixed = {key: values[0] for key, values in used.items() if len(values) == 1}
        search = Search(case | fixed, {key: used[key] for key in used if key not in fixed})
        unfair = not job.resolved.experiment.algo.handles_delay and name[1] != "no delay"
        cause = f"It always gets immediate feedback; enter d{name[2].lower()}." if unfair else ""
        entries.append(Entry(*name, search, cause=cause))
    return entries


def _bundled(job: Job) -> Job:
    """Jobs that face the same losses go together. A user's learner can take down only itself."""
    if not job.resolved:
        return job
    algo, adversary = job.resolved.experiment.algo, job.resolved.experiment.adversary
    kind = job.labels["algo"] if algo.users_own else algo.every_subset
    return replace(job, bundle=f"{kind} {adversary}")


def _play(study: Study, entries: list[Entry], defaults: dict[str, Any]) -> None:
    plain = study.jobs([entry.search.case for entry in entries], defaults)
    wanted = [
        (entry, steps, case)
        for entry, job in zip(entries, plain, strict=True)
        for steps, case in _final_cases(study, entry.search, job).items()
    ]
    jobs = list(map(_bundled, study.jobs([case for *_, case in wanted], defaults)))
    results = study.attempt(jobs, "final")
    for (entry, steps, _), job, result in zip(wanted, jobs, results, strict=True):
        if isinstance(result, str) and steps == "default" and entry.search.grid:
            study.warnings.append(f"{entry.algo} failed with its default settings: {result}")
        elif isinstance(result, str):
            entry.cause = result
        elif job.resolved:
            entry.runs[steps] = result
            # A key that is meant for some of the runs is no cause for a warning from the others.
            study.warnings += [w for w in result.summary["warnings"] if w not in job.resolved.idle]


def _final_cases(study: Study, search: Search, plain: Job) -> dict[str, Settings]:
    """With default and with tuned settings. If these are the same, so is the run."""
    config = flatten(plain.resolved.config) if plain.resolved else {}
    every = study.overrides.get("record_every", max(1, config.get("rounds", 10**4) // POINTS))
    case = {**search.case, "record_every": every}
    # The plain case does not resolve if the grid holds a key that has no default.
    cases: dict[str, Settings] = {"default": case} if plain.resolved else {}
    if search.grid:
        cases["tuned"] = case | {k: v for k, v in search.best.items() if v != config.get(k)}
    return cases
