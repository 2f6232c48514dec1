"""Tune each learner, run it on 30 new seeds, and test the differences.
Writes summary.pdf, leaderboard.tex, report.html, a detailed figure and four CSV files.
  algo=mine.Idea,doagd   the learners; by default, all built-in learners that handle delays
  adversary=a,b          the losses, in place of the suite's; also adversary.KEY=a,b
  schedule=a,b delay=a,b the schedules and the delays, in place of the suite's
  rounds=a,b             a setting for each horizon, tuned separately
  algo.KEY=a,b           a grid to tune over, for the learners that use it; or step_scale, init, mu
  ablate=algo.KEY        rank each value of this key as a separate learner, instead of tuning it
  margin=0.05            two learners tie if they are shown to differ by less than this fraction
  suite=large            n in the hundreds; or the path of your copy of conf/suite/default.yaml
"""

import math

from nsm_bench.errors import InputError
from nsm_bench.runner.seed_result import PURE_EXPLORATION
from nsm_bench.runner.sweeps.jobs import Job
from nsm_bench.runner.sweeps.launch import compile_ahead
from nsm_bench.studies.leaderboard import fairness
from nsm_bench.studies.leaderboard.detail_figure import plot_leaderboard
from nsm_bench.studies.leaderboard.entries import Entry, build_entries
from nsm_bench.studies.leaderboard.ranking import save_tables
from nsm_bench.studies.leaderboard.results import Leaderboard, save_suite
from nsm_bench.studies.leaderboard.suite import load_suite, unused_labels
from nsm_bench.studies.leaderboard.summary_figure import plot_summary
from nsm_bench.studies.leaderboard.table import write_latex
from nsm_bench.studies.leaderboard.tuning import Search, tune
from nsm_bench.studies.study import FINAL, Settings, Study
from nsm_bench.support.keys.settings import flatten

POINTS = 100  # the number of evenly spaced rounds that a final run records


def run(study: Study) -> None:
    """Tune the entries, run them on the final seeds, and write the tables and figures."""
    suite = load_suite(study)
    study.forward_overrides()
    defaults = {"repeats": suite.repeats}
    entries = build_entries(study, suite, defaults)
    planned = [_planned_row(entry) for entry in entries]
    study.check_no_results_lost("entries.csv", planned, ("losses", "delays", "algo"))
    study.warnings += unused_labels(suite, {entry.algo for entry in entries})
    compile_ahead([e.experiment for e in _active(entries) if e.experiment], study.hydra)

    caveats = list(fairness.smaller_searches(_active(entries)))
    searches = [entry.search for entry in _active(entries) if entry.search.grid]
    tune(study, searches, defaults, suite.tuning_repeats, suite.confirming_repeats)
    for entry in entries:
        errors = entry.search.errors
        if errors and entry.search.lowest_regret == math.inf:
            entry.cause = errors[0]
        elif errors:
            study.warnings.append(f"{entry.algo} failed in some tuning trials: {errors[0]}")
    _run_entries(study, _active(entries), defaults)
    caveats += fairness.ignored_init(_active(entries))
    caveats += fairness.pure_exploration(_active(entries))
    caveats += fairness.untuned_exploration(_active(entries), study.overrides)
    study.warnings += map(" ".join, caveats)

    if not _active(entries):
        raise InputError(" ".join(list(dict.fromkeys(entry.cause for entry in entries))[:3]))
    first_failures = {e.algo: e for e in reversed(entries) if e.cause and not e.is_skipped}
    for algo, entry in first_failures.items():
        study.failures.append(f"{algo} failed on {entry.losses}, {entry.delays}: {entry.cause}")
    save_tables(study, entries, suite.margin)
    save_suite(study.folder, suite.margin, suite.labels, [caveat.fact for caveat in caveats])
    leaderboard = Leaderboard(study.folder)
    study.figures += [plot_summary(leaderboard), plot_leaderboard(leaderboard)]
    study.files.append(write_latex(leaderboard))


def _planned_row(entry: Entry) -> Settings:
    """Return the columns that identify an entry's future row in entries.csv, and its size."""
    row = {"losses": entry.losses, "delays": entry.delays, "algo": entry.algo}
    if experiment := entry.experiment:
        return row | {"seeds": experiment.repeats, "rounds": experiment.rounds}
    return row


def _active(entries: list[Entry]) -> list[Entry]:
    """Return the entries that can run and have not failed so far."""
    return [entry for entry in entries if not entry.cause]


def _run_entries(study: Study, entries: list[Entry], defaults: Settings) -> None:
    """Run the entries with their default and tuned values, and store the runs or failures."""
    default_jobs = study.make_jobs([entry.search.case for entry in entries], defaults)
    planned = [
        (entry, steps, case)
        for entry, job in zip(entries, default_jobs, strict=True)
        for steps, case in _final_cases(study, entry.search, job).items()
    ]
    cases = [case for *_, case in planned]
    jobs = study.make_jobs(cases, {**defaults, "record_early": True})
    results = study.run_jobs(jobs, FINAL)
    for (entry, steps, _), job, result in zip(planned, jobs, results, strict=True):
        if isinstance(result, str) and steps == "default" and entry.search.grid:
            study.warnings.append(f"{entry.algo} failed with its default settings: {result}")
        elif isinstance(result, str):
            entry.cause = result
        elif job.resolved:
            entry.runs[steps] = result
            # A key that is meant for some of the runs is no cause for a warning from the others.
            # Pure exploration is reported later, with the names of the entries that it affects.
            omitted = [*job.resolved.no_effect_warnings, PURE_EXPLORATION]
            study.warnings += [text for text in result.summary["warnings"] if text not in omitted]


def _final_cases(study: Study, search: Search, default_job: Job) -> dict[str, Settings]:
    """Return the overrides of an entry's "default" and "tuned" runs, where it has them.

    If tuning selected the default values, the two are equal, and so they share one run.
    """
    config = flatten(default_job.resolved.config) if default_job.resolved else {}
    every = study.overrides.get("record_every", max(1, config.get("rounds", 10**4) // POINTS))
    case = {"record_every": every, **search.case}
    # The default job does not resolve if the grid holds a key that has no default.
    cases: dict[str, Settings] = {"default": case} if default_job.resolved else {}
    if search.grid:
        changed = {k: v for k, v in search.selected.items() if v != search.defaults.get(k)}
        cases["tuned"] = case | changed
    return cases
