"""Tunes each learner on seeds of its own, plays it on 30 others, and tests the differences.
Writes summary.pdf, leaderboard.tex, report.html, a detailed figure and four CSV files.
  algo=mine.Idea,doagd   the entrants; by default, all the built-in learners for delays
  adversary=a,b          the losses, in place of the suite's; also adversary.KEY=a,b
  schedule=a,b delay=a,b the schedules and the delays, likewise
  algo.KEY=a,b           a grid to tune over, for the entrants with that key; also step_scale
  margin=0.05            how close two learners must be shown to be, to tie
  suite=large            n in the hundreds; or your copy of conf/suite/default.yaml, with the lists
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from nsm_bench.errors import InputError
from nsm_bench.game.algorithm import Algorithm
from nsm_bench.keys.kinds import keys_of
from nsm_bench.keys.settings import flatten
from nsm_bench.leaderboard.board import Board, save_suite
from nsm_bench.leaderboard.detail_figure import plot_leaderboard
from nsm_bench.leaderboard.entries import Entry, save_tables
from nsm_bench.leaderboard.latex import write_latex
from nsm_bench.leaderboard.suite import Suite, suite_of
from nsm_bench.leaderboard.summary_figure import plot_summary
from nsm_bench.leaderboard.tuning import Search, tune
from nsm_bench.runner.result import PURE_EXPLORATION
from nsm_bench.sweeps.jobs import Job
from nsm_bench.sweeps.launch import compile_ahead
from nsm_bench.sweeps.study import FINAL, Settings, Study

POINTS = 100  # of each curve


def run(study: Study) -> None:
    typed, suite = list(study.given), suite_of(study)
    study.pass_on_the_rest()
    defaults = {"repeats": suite.repeats}
    entries = _entries(study, suite, defaults, typed)
    study.warnings += _smaller_searches([entry for entry in entries if not entry.cause])
    searches = [entry.search for entry in entries if entry.search.grid and not entry.cause]
    tune(study, searches, defaults, suite.tuning_repeats)
    for entry in (entry for entry in entries if entry.search.causes):
        cause = entry.search.causes[0]
        if entry.search.least == math.inf:
            entry.cause = cause
        else:
            study.warnings.append(f"{entry.algo} failed in some tuning trials: {cause}")
    _play(study, [entry for entry in entries if not entry.cause], defaults)

    if all(entry.cause for entry in entries):
        raise InputError(" ".join(list(dict.fromkeys(entry.cause for entry in entries))[:3]))
    first = {e.algo: e for e in reversed(entries) if e.cause and not e.too_large}.values()
    study.failures += [f"{e.algo} failed on {e.losses}, {e.delays}: {e.cause}" for e in first]
    save_tables(study, entries, suite.margin)
    save_suite(study.folder, suite.margin, suite.labels)
    board = Board(study.folder)
    study.figures += [plot_summary(board), plot_leaderboard(board)]
    study.files.append(write_latex(board))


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
            absent = Entry(*name, Search(case, {}), job.outsized, cause=job.problem)
            entries.append(replace(absent, too_large=job.outsized is not None))
            continue
        algo, n = job.resolved.experiment.algo, job.resolved.experiment.adversary.size
        if n > suite.largest_n.get(name[2], n):
            cause = f"The suite's largest_n for it is {suite.largest_n[name[2]]}."
            entries.append(Entry(*name, Search(case, {}), algo, cause=cause, too_large=True))
            continue
        used = {key: values for key, values in grid.items() if not job.resolved.ignores(key)}
        if algo.explores_like_dbagd:
            used.setdefault("algo.q", suite.grid_for("dbagd").get("algo.q", []))
        fixed = {key: values[0] for key, values in used.items() if len(values) == 1}
        search = Search(case | fixed, {key: v for key, v in used.items() if len(v) > 1})
        search.repeats = suite.own_tuning_repeats.get(name[2], 0)
        unfair = not algo.handles_delay and name[1] != "no delay"
        cause = f"It always gets immediate feedback; enter d{name[2].lower()}." if unfair else ""
        entries.append(Entry(*name, search, algo, n, cause=cause))
    playing = [job for job, entry in zip(jobs, entries, strict=True) if not entry.cause]
    compile_ahead([job.resolved.experiment for job in playing if job.resolved], study.hydra)
    return entries


def _smaller_searches(entries: list[Entry]) -> Iterator[str]:
    """Grids grow alike for everyone, so it is enough to compare them as they begin."""
    learners = {entry.algo: entry.learner for entry in entries if entry.learner}
    searches = {entry.algo: entry.search for entry in entries}
    trials = {algo: len(search.untried()) for algo, search in searches.items()}
    for algo, learner in learners.items():
        rival = max(
            (b for b in learners if _of_its_kind(learner, learners[b])),
            key=trials.__getitem__,
            default=algo,
        )
        if trials[algo] < trials[rival]:
            yield (
                f"{algo} gets a smaller search than {rival}: {searches[algo].described()} against "
                f"{searches[rival].described()}. Give it a grid with algo.KEY=a,b or in the suite."
            )


def _of_its_kind(learner: Algorithm, rival: Algorithm) -> bool:
    """Other built-in learners differ in how many keys they have, so their grids differ too."""
    if learner.bandit != rival.bandit:
        return False
    if learner.users_own or (learner.gradient and rival.gradient):
        return True
    is_tunable = "step_scale" not in learner.ignored() or bool(keys_of(learner))
    return is_tunable and rival.users_own and learner.gradient == rival.gradient


def _play(study: Study, entries: list[Entry], defaults: dict[str, Any]) -> None:
    plain = study.jobs([entry.search.case for entry in entries], defaults)
    wanted = [
        (entry, steps, case)
        for entry, job in zip(entries, plain, strict=True)
        for steps, case in _final_cases(study, entry.search, job).items()
    ]
    cases = [case for *_, case in wanted]
    jobs = study.jobs(cases, defaults | {"record_early": True})
    results = study.attempt(jobs, FINAL)
    for (entry, steps, _), job, result in zip(wanted, jobs, results, strict=True):
        if isinstance(result, str) and steps == "default" and entry.search.grid:
            study.warnings.append(f"{entry.algo} failed with its default settings: {result}")
        elif isinstance(result, str):
            entry.cause = result
        elif job.resolved:
            entry.runs[steps] = result
            # A key that is meant for some of the runs is no cause for a warning from the others.
            # Nor is an exploration rate that the tuning was free to lower.
            idle = [*job.resolved.idle, *[PURE_EXPLORATION] * ("algo.q" in entry.search.grid)]
            study.warnings += [text for text in result.summary["warnings"] if text not in idle]


def _final_cases(study: Study, search: Search, plain: Job) -> dict[str, Settings]:
    """The default and the tuned settings. If these are the same, they share one run."""
    config = flatten(plain.resolved.config) if plain.resolved else {}
    every = study.overrides.get("record_every", max(1, config.get("rounds", 10**4) // POINTS))
    case = {**search.case, "record_every": every}
    # The plain case does not resolve if the grid holds a key that has no default.
    cases: dict[str, Settings] = {"default": case} if plain.resolved else {}
    if search.grid:
        cases["tuned"] = case | {k: v for k, v in search.best.items() if v != config.get(k)}
    return cases
