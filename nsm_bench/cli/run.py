"""The commands that run experiments: a single run, a sweep or a study.

For a single run, start at `run_once`. Next, `config/resolve.py` turns the overrides into a
validated experiment, and `runner/run_directory.py` runs it and writes its files. On the way,
`runner/as_hydra_jobs.py` sets up Hydra's logging and callbacks, but only if the run can use them.
"""

import functools
import importlib
import sys
from dataclasses import replace
from pathlib import Path

from nsm_bench.cli import console
from nsm_bench.cli.overrides import Overrides
from nsm_bench.config.resolve import ResolvedConfig, resolve
from nsm_bench.errors import InputError
from nsm_bench.runner.as_hydra_jobs import run_as_single_job
from nsm_bench.runner.output_directory import output_directory
from nsm_bench.runner.run_directory import run_into_directory
from nsm_bench.storage.files import display_path
from nsm_bench.storage.runs import Run
from nsm_bench.storage.summary import REGRET_CSV, STATE_CSV, SUMMARY_JSON, SWEEP_CSV
from nsm_bench.studies.leaderboard.results import Leaderboard
from nsm_bench.support.messages import inform, warn
from nsm_bench.support.progress import rounds_progress_bar


def run_once(overrides: Overrides) -> int:
    """Run one experiment, print its summary, and return the exit code."""
    resolved = resolve(overrides.single_values("add -m to sweep over them"), overrides.config_files)
    experiment = resolved.experiment
    warn(*resolved.warnings)
    warn(*(f"{key} is ignored without -m." for key in overrides.sweep_only_keys()))
    resolved = replace(resolved, overrides=overrides.as_typed())
    as_job = functools.partial(run_as_single_job, overrides.hydra)
    total = experiment.rounds * experiment.repeats
    with (
        output_directory(experiment.out, [resolved]) as folder,
        rounds_progress_bar(total) as progress,
    ):
        summary, reused = run_into_directory(folder, resolved, progress, as_job)
    warn(*(text for text in summary["warnings"] if text not in resolved.warnings))
    print(*console.run_summary_lines(Run(folder, summary)), sep="\n")
    note = " (already finished)" if reused else ""
    files = [REGRET_CSV, *([STATE_CSV] if experiment.record_state else []), SUMMARY_JSON]
    print(f"files             {display_path(folder)}: {', '.join(files)}{note}")
    return 0


def run_multirun(overrides: Overrides) -> int:
    """Run every combination of the swept values, print a table, and return 1 if any job failed."""
    from nsm_bench.runner.sweeps.jobs import plan_jobs
    from nsm_bench.runner.sweeps.placement import place_sweep_jobs
    from nsm_bench.runner.sweeps.sweep import run_sweep
    from nsm_bench.runner.sweeps.sweep_csv import job_rows

    spellings = overrides.spellings()
    jobs = [
        replace(job, resolved=_respell_overrides(job.resolved, spellings)) if job.resolved else job
        for job in plan_jobs(overrides.values, overrides.config_files)
    ]
    config_warnings = {job.name: job.resolved.warnings for job in jobs if job.resolved}
    console.warn_about_jobs(config_warnings)
    outs = {job.resolved.experiment.out for job in jobs if job.resolved}
    if len(outs) > 1:
        raise InputError("out refers to a swept key, but is the folder of the whole sweep.")
    if out := next(iter(outs), None):
        jobs = place_sweep_jobs(Path(out), jobs)
    root, outcomes = run_sweep(jobs, out, overrides.hydra)
    already_shown = {text for texts in config_warnings.values() for text in texts}
    run_warnings = {
        job.name: [text for text in outcome.summary["warnings"] if text not in already_shown]
        for job, outcome in zip(jobs, outcomes, strict=True)
        if outcome.summary
    }
    console.warn_about_jobs(run_warnings)

    rows = job_rows(jobs, outcomes)
    columns = console.column_lines(outcome.summary for outcome in outcomes)
    print(*columns, *console.sweep_table_lines(rows), sep="\n", flush=True)
    failed = [row for row in rows if row["status"] == "failed"]
    for row in failed:
        print(f"error: {row['folder']}: {row['cause']}", file=sys.stderr)
    if len(failed) < len(rows):
        print(f"files in {display_path(root)}: {SWEEP_CSV}, and a folder for each job")
    return 1 if failed else 0


def _respell_overrides(resolved: ResolvedConfig, spellings: dict[str, str]) -> ResolvedConfig:
    """Return a job's config with only the overrides that the user gave, written as they were."""
    plain = (override.lstrip("+") for override in resolved.overrides)
    return replace(resolved, overrides=[spellings[text] for text in plain if text in spellings])


def run_study(name: str, module: str, overrides: Overrides) -> int:
    """Run the study that `module` defines, print its outputs, and return 1 if any run failed."""
    from nsm_bench.runner.sweeps.launch import start_workers_early
    from nsm_bench.studies.study import Study

    if not overrides.sweep_only_keys():
        start_workers_early()
    study = Study.from_overrides(
        name, overrides.values, overrides.hydra, overrides.config_files, overrides.arguments
    )
    with study.exit_stack:
        importlib.import_module(module).run(study)
    if name == "leaderboard":
        from nsm_bench.studies.report.page import write_report

        study.files.append(write_report(study.folder, None))
        print(*console.leaderboard_lines(Leaderboard(study.folder)), sep="\n")
    if reused := study.statuses["kept"]:
        inform(f"Reused {reused:,} finished runs, and ran {study.statuses['done']:,} new ones.")
    warn(*study.warnings)
    for stem in study.figures:
        console.print_figure_path(stem)
    print(*map(display_path, study.files), sep="\n", flush=True)
    for failure in study.failures:
        print(f"error: {failure}", file=sys.stderr)
    return 1 if study.failures else 0
