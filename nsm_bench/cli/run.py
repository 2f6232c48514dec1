"""The commands that play: one run, a sweep or a study."""

import importlib
import sys
from pathlib import Path

import yaml
from omegaconf import OmegaConf

from nsm_bench.cli import console
from nsm_bench.cli.overrides import Overrides
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.hydra_launching import launch_config
from nsm_bench.config.resolve import resolve
from nsm_bench.errors import InputError
from nsm_bench.runner.output_directory import output_directory
from nsm_bench.runner.run_directory import run_into_directory
from nsm_bench.storage.files import display_path
from nsm_bench.storage.runs import Run
from nsm_bench.storage.summary import REGRET_CSV, STATE_CSV, SUMMARY_JSON, SWEEP_CSV
from nsm_bench.studies.leaderboard.board import Leaderboard
from nsm_bench.support.messages import inform, warn
from nsm_bench.support.progress import rounds_progress_bar

_ADD_M = "add -m to sweep over them"


def show_config(
    overrides: Overrides, config_files: ConfigFiles, part: str, fill_in: bool, package: str | None
) -> int:
    resolved = resolve(overrides.single("--cfg shows a single run"), config_files)
    job, out = resolved.recorded, resolved.experiment.out
    config = {} if part == "hydra" else job | ({"out": out} if out else {})
    if part != "job":
        whole = launch_config(config_files.hydra_section(overrides.experiment), job, out)
        config["hydra"] = OmegaConf.to_container(whole.hydra, resolve=fill_in)
    path = package.split(".") if package else []
    for name in path:
        if not isinstance(config, dict) or name not in config:
            raise InputError(f"--package {package} is not in the config.")
        config = config[name]
    print(yaml.safe_dump(config, sort_keys=False, allow_unicode=True).removesuffix("...\n"), end="")
    return 0


def run_once(overrides: Overrides, config_files: ConfigFiles) -> int:
    resolved = resolve(overrides.single(_ADD_M), config_files)
    experiment = resolved.experiment
    warn(*resolved.warnings)
    warn(*(f"{key} is ignored without -m." for key in overrides.for_launchers))
    total = experiment.rounds * experiment.repeats
    with (
        output_directory(experiment.out, [resolved]) as folder,
        rounds_progress_bar(total) as progress,
    ):
        summary, kept = run_into_directory(folder, resolved, progress)
    warn(*(text for text in summary["warnings"] if text not in resolved.warnings))
    print(*console.run_lines(Run(folder, summary)), sep="\n")
    note = " (already finished)" if kept else ""
    files = (
        (REGRET_CSV, STATE_CSV, SUMMARY_JSON)
        if experiment.record_state
        else (REGRET_CSV, SUMMARY_JSON)
    )
    print(f"files             {display_path(folder)}: {', '.join(files)}{note}")
    return 0


def run_many(overrides: Overrides, config_files: ConfigFiles) -> int:
    from nsm_bench.runner.sweeps.jobs import plan_jobs
    from nsm_bench.runner.sweeps.placement import place_sweep_jobs
    from nsm_bench.runner.sweeps.sweep import run_sweep
    from nsm_bench.runner.sweeps.sweep_csv import table_rows

    jobs = plan_jobs(overrides.values, config_files)
    early = {job.name: job.resolved.warnings for job in jobs if job.resolved}
    console.warn_of_jobs(early)
    outs = {job.resolved.experiment.out for job in jobs if job.resolved}
    if len(outs) > 1:
        raise InputError("out refers to a swept key, but is the folder of the whole sweep.")
    hydra = config_files.hydra_section(overrides.experiment)
    if out := next(iter(outs), None):
        jobs = place_sweep_jobs(Path(out), jobs)
    root, outcomes = run_sweep(jobs, out, hydra)
    said = {text for texts in early.values() for text in texts}
    late = {
        job.name: [text for text in outcome.summary["warnings"] if text not in said]
        for job, outcome in zip(jobs, outcomes, strict=True)
        if outcome.summary
    }
    console.warn_of_jobs(late)

    rows = table_rows(jobs, outcomes)
    hidden = {"seeds", "folder", "cause"}
    if all(row["best_set"] in ("exact", "") for row in rows):
        hidden.add("best_set")
    visible = [{name: value for name, value in row.items() if name not in hidden} for row in rows]
    columns = console.column_lines(outcome.summary for outcome in outcomes)
    print(*columns, *console.table_lines(visible), sep="\n", flush=True)
    failed = [row for row in rows if row["status"] == "failed"]
    for row in failed:
        print(f"error: {row['folder']}: {row['cause']}", file=sys.stderr)
    if len(failed) < len(rows):
        print(f"files in {display_path(root)}: {SWEEP_CSV}, and a folder for each job")
    return 1 if failed else 0


def run_study(name: str, module: str, overrides: Overrides, config_files: ConfigFiles) -> int:
    from nsm_bench.runner.sweeps.launch import start_workers_early
    from nsm_bench.studies.study import Study

    if not overrides.for_launchers:
        start_workers_early()
    study = Study.named(
        name, overrides.values, config_files.hydra_section(overrides.experiment), config_files
    )
    with study.closing:
        importlib.import_module(module).run(study)
    if name == "leaderboard":
        from nsm_bench.studies.report.page import write_report

        study.files.append(write_report(study.folder, None))
        print(*console.standings_lines(Leaderboard(study.folder)), sep="\n")
    if kept := study.statuses["kept"]:
        inform(f"Kept {kept:,} finished runs, and played {study.statuses['done']:,}.")
    warn(*study.warnings)
    for stem in study.figures:
        console.figure_saved(stem)
    print(*map(display_path, study.files), sep="\n", flush=True)
    for failure in study.failures:
        print(f"error: {failure}", file=sys.stderr)
    return 1 if study.failures else 0
