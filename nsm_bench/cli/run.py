"""The default command: one run, or a sweep."""

import json
import sys

import yaml

from nsm_bench.cli import report
from nsm_bench.cli.overrides import Overrides
from nsm_bench.config.catalogue import Catalogue
from nsm_bench.config.resolve import resolve
from nsm_bench.progress import counting_rounds
from nsm_bench.run_folder import run_into
from nsm_bench.storage.files import results_folder, shown
from nsm_bench.storage.runs import Run
from nsm_bench.storage.summary import REGRET, SUMMARY, encode

_ADD_M = "add -m to sweep over them"


def show_config(overrides: Overrides, catalogue: Catalogue) -> int:
    config = resolve(overrides.single("--cfg shows a single run"), catalogue).config
    print(yaml.safe_dump(json.loads(encode(config)), sort_keys=False, allow_unicode=True), end="")
    return 0


def run_once(overrides: Overrides, catalogue: Catalogue) -> int:
    resolved = resolve(overrides.single(_ADD_M), catalogue)
    experiment = resolved.experiment
    report.warn(resolved.warnings)
    if overrides.hydra:
        report.warn([f"{overrides.hydra[0]} is ignored without -m."])
    total = experiment.rounds * experiment.repeats
    with results_folder(experiment.out) as folder, counting_rounds(total) as progress:
        summary, kept = run_into(folder, resolved, progress)
    report.warn(text for text in summary["warnings"] if text not in resolved.warnings)
    print(*report.run_lines(Run(folder, summary)), sep="\n")
    print(f"files             {shown(folder)}: {REGRET}, {SUMMARY}" + kept * " (already finished)")
    return 0


def run_many(overrides: Overrides, catalogue: Catalogue) -> int:
    from nsm_bench.sweeps.jobs import plan
    from nsm_bench.sweeps.sweep import TABLE, run_sweep, table_rows

    jobs = plan(overrides.values, catalogue)
    early = [text for job in jobs if job.resolved for text in job.resolved.warnings]
    report.warn(early)
    out = next((job.resolved.experiment.out for job in jobs if job.resolved), None)
    root, outcomes = run_sweep(jobs, out, catalogue, overrides.hydra)
    late = (text for outcome in outcomes for text in outcome.summary.get("warnings", []))
    report.warn(text for text in late if text not in early)

    rows = table_rows(jobs, outcomes)
    hidden = {"seeds", "folder", "cause"}
    if all(row["best_set"] != "approximate" for row in rows):
        hidden.add("best_set")
    visible = [{name: value for name, value in row.items() if name not in hidden} for row in rows]
    print(*report.table_lines(visible), sep="\n", flush=True)
    failed = [row for row in rows if row["status"] == "failed"]
    for row in failed:
        print(f"error: {row['folder']}: {row['cause']}", file=sys.stderr)
    if len(failed) < len(rows):
        print(f"files in {shown(root)}: {TABLE}, and a folder for each job")
    return 1 if failed else 0
