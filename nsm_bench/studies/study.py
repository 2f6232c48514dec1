"""What the studies share: a folder, the user's overrides, and a way to run jobs."""

import csv
import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from nsm_bench.config.composition import output_folder_of
from nsm_bench.config.experiment import Experiment
from nsm_bench.config.hints import likely_keys
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.errors import InputError
from nsm_bench.runner.sweeps.jobs import Job, keys_of_all_cases, new_job
from nsm_bench.runner.sweeps.names import LONGEST_STUDY_VARIANT, name_in
from nsm_bench.runner.sweeps.placement import place_study_jobs
from nsm_bench.runner.sweeps.scratch import scratch_directory
from nsm_bench.runner.sweeps.sweep import run_sweep
from nsm_bench.storage.files import display_path, read_rows, results_folder, write_rows
from nsm_bench.storage.runs import Run
from nsm_bench.support.keys.kinds import declared_keys, one_of, parse
from nsm_bench.support.keys.settings import format_value, parse_number

Settings = Mapping[str, Any]

# Folders of runs, and what the console calls the playing of each.
TUNING, FINAL, MORE_SEEDS = "runs/tuning", "runs/final", "more_seeds"
PHASES = {TUNING: "tuning", FINAL: "final runs", MORE_SEEDS: "further seeds"}
TABLES = "tables"  # the value of `overwrite` that only studies take
OVERWRITE_TABLES = (
    f"Choose another out, or set overwrite={TABLES} to rewrite the tables and reuse finished runs."
)
# A finished run cannot be reused for fewer seeds or rounds.
OVERWRITE_RUNS = "Choose another out, or set overwrite=true to run everything again."


@dataclass
class Study:
    name: str
    folder: Path
    given: dict[str, list[Any]]  # the user's values, until the study takes them
    hydra: dict[str, Any]
    config_files: ConfigFiles
    is_variant: bool  # whether the user has set anything that changes the results
    overrides: dict[str, Any] = field(default_factory=dict)  # what passes through to every run
    taken_keys: set[str] = field(default_factory=set)  # by any of the runs
    overwrites_tables: bool = False  # whether it may drop what the folder's tables hold
    closing: ExitStack = field(default_factory=ExitStack)
    # What it found, for the caller to show.
    files: list[Path] = field(default_factory=list)
    figures: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    statuses: Counter[str] = field(default_factory=Counter)  # of its runs

    @classmethod
    def named(
        cls,
        name: str,
        values: dict[str, list[Any]],
        hydra: dict[str, Any],
        config_files: ConfigFiles,
    ) -> "Study":
        given = {key.removesuffix("._target_"): each for key, each in values.items()}
        out = output_folder_of({key: each[0] for key, each in given.items()}, config_files)
        if len(given.pop("out", [])) > 1:
            raise InputError("out takes one value.")
        # A variant gets its own folder, so that it never replaces the standard results.
        variant = {
            key: ",".join(map(format_value, v)) for key, v in given.items() if key != "overwrite"
        }
        if config_files.written({}):
            variant["config"] = config_files.name
        results = Path("results")
        default = name_in(results, variant, LONGEST_STUDY_VARIANT, f"{name}_") if variant else name
        folder = out or results / default
        return cls(name, Path(folder).absolute(), given, hydra, config_files, bool(variant))

    def take(self, key: str) -> list[Any]:
        """The values of a key that the study handles itself."""
        return list({format_value(value): value for value in self.given.pop(key, [])}.values())

    def take_checked(self, key: str) -> list[Any]:
        """Like `take`, for a top-level key whose values the study must know before any run."""
        kind = declared_keys(Experiment)[key]["kind"]
        return list(dict.fromkeys(parse(key, kind, value) for value in self.take(key)))

    def pass_on_the_rest(self, varied: Collection[str] = ()) -> None:
        known = {*declared_keys(Experiment), *varied}
        for key, values in self.given.items():
            # The hint for a misspelt key must not lead to one that is then refused.
            likely = [key] if key in known or "." in key else likely_keys(key, known)
            if likely and likely[0] in varied:
                raise InputError(
                    f"{likely[0]} cannot be overridden, because {self.name} sets it itself."
                )
            if len(values) > 1:
                raise InputError(f"{key} is given {len(values)} values; {self.name} takes one.")
        self.overrides = {key: value for key, (value,) in self.given.items()}
        if "overwrite" in self.overrides:
            choice = parse(
                "overwrite", one_of("true", "false", TABLES), self.overrides["overwrite"]
            )
            self.overrides["overwrite"] = choice == "true"
            self.overwrites_tables = choice == TABLES

    def jobs(self, cases: Sequence[Settings], defaults: Settings, **forced: Any) -> list[Job]:
        """`forced` beats a case, which beats the user's overrides, which beat `defaults`."""
        cases = [{key: v for key, v in case.items() if key not in forced} for case in cases]
        settings = {**defaults, **self.overrides, **forced}
        self.taken_keys |= keys_of_all_cases(
            (settings | dict(case) for case in cases), self.config_files
        )
        return [new_job(case, settings, self.config_files, self.taken_keys) for case in cases]

    def attempt(self, asked: Sequence[Job], under: str = "runs") -> list[Run | str]:
        """For each job its run, or why it failed."""
        asked = place_study_jobs(self.folder / under, asked)
        jobs = list({job.name: job for job in asked}.values())  # a repeated case runs once
        if not any(job.resolved for job in jobs):
            return [job.problem for job in asked]
        phase = PHASES.get(under, self.name)
        root, outcomes = run_sweep(jobs, str(self.folder / under), self.hydra, phase, self._shared)
        self.statuses.update(outcome.status for outcome in outcomes)
        results = {
            job.name: outcome.cause or Run(root / job.name, outcome.summary)
            for job, outcome in zip(jobs, outcomes, strict=True)
        }
        return [results[job.name] for job in asked]

    @cached_property
    def _shared(self) -> Path:
        """Where its workers leave each S* for the others, and for its later sweeps."""
        with results_folder(str(self.folder)):
            return self.closing.enter_context(scratch_directory(self.folder))

    def execute(
        self, cases: Sequence[Settings], defaults: Settings, under: str = "runs"
    ) -> list[Run]:
        """A run for each case, or an error."""
        jobs = self.jobs(cases, defaults)
        for job in jobs:
            if not job.resolved:
                raise InputError(job.problem)
        results = self.attempt(jobs, under)
        failed = [(job.name, r) for job, r in zip(jobs, results, strict=True) if isinstance(r, str)]
        if failed:
            name, cause = failed[0]
            raise InputError(f"{len(failed)} of {len(jobs)} runs failed, first {name}: {cause}")
        runs = [run for run in results if isinstance(run, Run)]
        if self.is_variant:  # otherwise the docs already give the study's caveats
            self.warnings += [text for run in runs for text in run.summary["warnings"]]
        return runs

    def seeds(self, defaults: Settings) -> int:
        repeats = self.overrides.get("repeats", defaults["repeats"])
        return int(parse("repeats", declared_keys(Experiment)["repeats"]["kind"], repeats))

    def earlier_rows(self, name: str) -> list[dict[str, str]]:
        """Return the rows of a table in the folder, or none if its runs are to be replaced."""
        written = self.config_files.written({}) | self.overrides
        if written.get("overwrite") or not (self.folder / name).exists():
            return []
        try:
            return read_rows(self.folder / name)
        except (ValueError, csv.Error):
            if self.overwrites_tables:
                return []
            path = display_path(self.folder / name)
            raise InputError(f"{path} is not ours. {OVERWRITE_TABLES}") from None

    def refuse_to_shrink(self, name: str, rows: Sequence[Settings], keys: Sequence[str]) -> None:
        """Raise unless these rows hold all that the table in the folder does."""
        if self.overwrites_tables:
            return

        def words(row: Settings) -> str:
            texts = {key: format_value(row[key]) for key in keys if row.get(key) not in (None, "")}
            return " ".join(f"{k}={_same_however_written(text)}" for k, text in texts.items())

        path, planned = display_path(self.folder / name), {words(row): row for row in rows}
        for old in (row for row in self.earlier_rows(name) if not row.get("cause")):
            if (new := planned.get(words(old))) is None:
                row = f"a row for {words(old)}" if words(old) else "rows"
                raise InputError(
                    f"{path} holds {row}, which this command lacks. {OVERWRITE_TABLES}"
                )
            for size in ("seeds", "rounds"):
                if (parse_number(old.get(size, "")) or 0) > new.get(size, math.inf):
                    raise InputError(
                        f"{path} holds results of {old[size]} {size}, "
                        f"but this command has {new[size]}. {OVERWRITE_RUNS}"
                    )

    def save(self, name: str, rows: Sequence[Settings], columns: Sequence[str] = ()) -> None:
        """Write a table, to six digits: the rest is sampling error."""
        rounded = [
            {key: float(f"{v:.6g}") if isinstance(v, float) else v for key, v in row.items()}
            for row in rows
        ]
        write_rows(self.folder / name, rounded, columns)
        self.files.append(self.folder / name)


def _same_however_written(text: str) -> str:
    """A table keeps six digits."""
    return text if parse_number(text) is None else f"{float(text):.6g}"
