"""Tunes each learner on seeds of its own, plays it on 30 others, and tests the differences.
Writes summary.pdf, leaderboard.tex, report.html, a detailed figure and four CSV files.
  algo=mine.Idea,doagd   the entrants; by default, all the built-in learners for delays
  adversary=a,b          the losses, in place of the suite's; also adversary.KEY=a,b
  schedule=a,b delay=a,b the schedules and the delays, likewise
  algo.KEY=a,b           a grid to tune over, for the learners that use it; or step_scale, init, mu
  ablate=algo.KEY        each value of that key is an entrant of its own, in place of a grid
  margin=0.05            how close two learners must be shown to be, to tie
  suite=large            n in the hundreds; or your copy of conf/suite/default.yaml, with the lists
"""

import math

from nsm_bench.errors import InputError
from nsm_bench.runner.seed_result import PURE_EXPLORATION
from nsm_bench.runner.sweeps.jobs import Job
from nsm_bench.runner.sweeps.launch import compile_ahead
from nsm_bench.studies.leaderboard import exploration, fairness
from nsm_bench.studies.leaderboard.board import Leaderboard, save_suite
from nsm_bench.studies.leaderboard.detail_figure import plot_leaderboard
from nsm_bench.studies.leaderboard.entries import Entry, entries_of
from nsm_bench.studies.leaderboard.judging import save_tables
from nsm_bench.studies.leaderboard.latex import write_latex
from nsm_bench.studies.leaderboard.suite import suite_of, unused_labels
from nsm_bench.studies.leaderboard.summary_figure import plot_summary
from nsm_bench.studies.leaderboard.tuning import Search, tune
from nsm_bench.studies.study import FINAL, Settings, Study
from nsm_bench.support.keys.settings import flatten

POINTS = 100  # of each curve


def run(study: Study) -> None:
    suite = suite_of(study)
    study.pass_on_the_rest()
    defaults = {"repeats": suite.repeats}
    entries = entries_of(study, suite, defaults)
    study.refuse_to_shrink(
        "entries.csv", list(map(_planned, entries)), ("losses", "delays", "algo")
    )
    study.warnings += unused_labels(suite, {entry.algo for entry in entries})
    compile_ahead([e.experiment for e in _in_play(entries) if e.experiment], study.hydra)

    caveats = list(fairness.smaller_searches(_in_play(entries)))
    searches = [entry.search for entry in _in_play(entries) if entry.search.grid]
    tune(study, searches, defaults, suite.tuning_repeats, suite.confirming_repeats)
    for entry in entries:
        causes = entry.search.causes
        if causes and entry.search.least == math.inf:
            entry.cause = causes[0]
        elif causes:
            study.warnings.append(f"{entry.algo} failed in some tuning trials: {causes[0]}")
    _play(study, _in_play(entries), defaults)
    caveats += fairness.own_starts(_in_play(entries))
    caveats += exploration.pure_exploration(_in_play(entries))
    caveats += exploration.untuned_exploration(_in_play(entries), study.overrides)
    study.warnings += map(" ".join, caveats)

    if not _in_play(entries):
        raise InputError(" ".join(list(dict.fromkeys(entry.cause for entry in entries))[:3]))
    first = {e.algo: e for e in reversed(entries) if e.cause and not e.cannot_play}.values()
    study.failures += [f"{e.algo} failed on {e.losses}, {e.delays}: {e.cause}" for e in first]
    save_tables(study, entries, suite.margin)
    save_suite(study.folder, suite.margin, suite.labels, [caveat.fact for caveat in caveats])
    board = Leaderboard(study.folder)
    study.figures += [plot_summary(board), plot_leaderboard(board)]
    study.files.append(write_latex(board))


def _planned(entry: Entry) -> Settings:
    row = {"losses": entry.losses, "delays": entry.delays, "algo": entry.algo}
    if experiment := entry.experiment:
        return row | {"seeds": experiment.repeats, "rounds": experiment.rounds}
    return row


def _in_play(entries: list[Entry]) -> list[Entry]:
    return [entry for entry in entries if not entry.cause]


def _play(study: Study, entries: list[Entry], defaults: Settings) -> None:
    plain = study.jobs([entry.search.case for entry in entries], defaults)
    wanted = [
        (entry, steps, case)
        for entry, job in zip(entries, plain, strict=True)
        for steps, case in _final_cases(study, entry.search, job).items()
    ]
    cases = [case for *_, case in wanted]
    jobs = study.jobs(cases, {**defaults, "record_early": True})
    results = study.attempt(jobs, FINAL)
    for (entry, steps, _), job, result in zip(wanted, jobs, results, strict=True):
        if isinstance(result, str) and steps == "default" and entry.search.grid:
            study.warnings.append(f"{entry.algo} failed with its default settings: {result}")
        elif isinstance(result, str):
            entry.cause = result
        elif job.resolved:
            entry.runs[steps] = result
            # A key that is meant for some of the runs is no cause for a warning from the others.
            # Pure exploration is reported later, with the names of the entries that it affects.
            idle = [*job.resolved.no_effect_warnings, PURE_EXPLORATION]
            study.warnings += [text for text in result.summary["warnings"] if text not in idle]


def _final_cases(study: Study, search: Search, plain: Job) -> dict[str, Settings]:
    """The default and the tuned settings. If these are the same, they share one run."""
    config = flatten(plain.resolved.config) if plain.resolved else {}
    every = study.overrides.get("record_every", max(1, config.get("rounds", 10**4) // POINTS))
    case = {"record_every": every, **search.case}
    # The plain case does not resolve if the grid holds a key that has no default.
    cases: dict[str, Settings] = {"default": case} if plain.resolved else {}
    if search.grid:
        cases["tuned"] = case | {
            k: v for k, v in search.best.items() if v != search.defaults.get(k)
        }
    return cases
