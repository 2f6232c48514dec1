"""Define `Study`, which gives each study its directory, its overrides and a way to run jobs."""

import csv
import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from nsm_bench.config.composition import single_setting
from nsm_bench.config.defaults import shipped_experiment
from nsm_bench.config.experiment import Experiment
from nsm_bench.config.hints import likely_keys
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.errors import InputError
from nsm_bench.runner.sweeps.jobs import Job, keys_of_all_cases, new_job
from nsm_bench.runner.sweeps.placement import place_study_jobs
from nsm_bench.runner.sweeps.scratch import scratch_directory
from nsm_bench.runner.sweeps.sweep import run_sweep
from nsm_bench.storage.files import display_path, read_rows, results_folder, write_rows
from nsm_bench.storage.runs import Run
from nsm_bench.studies.directory import StudyDirectory
from nsm_bench.studies.variants import as_overrides, classify_edits, common_edits, read_edits
from nsm_bench.support.keys.kinds import declared_keys, one_of, parse
from nsm_bench.support.keys.settings import format_value, parse_number
from nsm_bench.support.messages import warn

Settings = Mapping[str, Any]

# The subdirectories that hold runs, and the name of each phase on the console.
TUNING, FINAL, MORE_SEEDS = "runs/tuning", "runs/final", "more_seeds"
PHASES = {TUNING: "tuning", FINAL: "final runs", MORE_SEEDS: "remaining seeds"}
TABLES = "tables"  # the value of `overwrite` that only studies take
OVERWRITE_TABLES = (
    f"Choose another out, or set overwrite={TABLES} to rewrite the tables and reuse finished runs."
)
# A finished run cannot be reused for fewer seeds or rounds.
OVERWRITE_RUNS = "Choose another out, or set overwrite=true to run everything again."


@dataclass
class Study:
    """One invocation of a study: what the user asked for, and what it has produced so far.

    A study first takes the overrides that it handles itself (`take`), then forwards the others to
    its runs (`forward_overrides`). It plans *cases*, each a dictionary of config overrides for one
    run, and shows them to `apply_edits`. Then it runs them, and saves its tables.
    """

    name: str
    place: StudyDirectory
    pending: dict[str, list[Any]]  # what the user set, until the study takes it
    hydra: dict[str, Any]
    config_files: ConfigFiles
    common_edits: dict[str, Any]  # values from the YAML files that are pending as if typed
    varied: Collection[str] = ()  # the keys that the study sets itself
    edited_keys: set[str] = field(default_factory=set)  # the keys that some run takes from an edit
    overrides: dict[str, Any] = field(default_factory=dict)  # forwarded to every run
    accepted_keys: set[str] = field(default_factory=set)  # the keys that at least one run accepts
    overwrites_tables: bool = False  # whether it may drop what the folder's tables hold
    exit_stack: ExitStack = field(default_factory=ExitStack)  # to be closed when the study ends
    # The outputs, for the caller to show.
    files: list[Path] = field(default_factory=list)
    figures: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    statuses: Counter[str] = field(default_factory=Counter)  # how many runs ended in each status

    @classmethod
    def from_overrides(
        cls,
        name: str,
        values: dict[str, list[Any]],
        hydra: dict[str, Any],
        config_files: ConfigFiles,
        arguments: Sequence[str] = (),
    ) -> "Study":
        """Create the study `name` from the command line's overrides and the edits in the files.

        `values` has a list of values for each key, and `hydra` holds Hydra's own settings.
        `arguments` are the overrides as they were typed.
        """
        given = {key.removesuffix("._target_"): each for key, each in values.items()}
        first = {key: each[0] for key, each in given.items()}
        out = single_setting("out", first, config_files)
        if len(given.pop("out", [])) > 1:
            raise InputError("out takes one value.")
        edits = {k: v for k, v in common_edits(first, config_files).items() if k not in given}
        place = StudyDirectory(name, out, given, arguments, config_files)
        pending = given | {key: [value] for key, value in edits.items()}
        return cls(name, place, pending, hydra, config_files, edits)

    @cached_property
    def folder(self) -> Path:
        """The study's directory. It depends on the edits, so `apply_edits` must come first."""
        return self.place.path()

    @property
    def changed_keys(self) -> list[str]:
        """The keys that the user has changed for all runs or for some, which captions name."""
        return [*self.overrides, *sorted(self.edited_keys - self.overrides.keys())]

    def apply_edits(self, cases: Sequence[Settings], defaults: Settings) -> None:
        """Make the edits in the YAML files that reach these cases count like typed overrides.

        Call this once, with all the study's cases. Raise InputError if an edit changes one of the
        keys that the study sets itself, and warn if an edit reaches no run.
        """
        merged = [{**self.overrides, **case} for case in cases]
        edits = classify_edits(merged, defaults, self.config_files)
        if refused := sorted(edits.effective.intersection(self.varied) - self.place.typed.keys()):
            raise InputError(
                f"{refused[0]} is changed in a config file, but {self.name} sets it itself. "
                "Undo that change to run this study."
            )
        for key, value in edits.overridden.items():
            is_used = format_value(self.common_edits.get(key, ...)) == format_value(value)
            if key not in self.place.typed and not is_used:
                warn(f"{self.name} does not use {key}={format_value(value)} from the config files.")
        self.place.edited |= {key: format_value(v) for key, v in self.common_edits.items()}
        self.place.edited |= edits.labels
        self.overrides |= as_overrides(edits.uniform)
        self.edited_keys = edits.effective

    def take(self, key: str) -> list[Any]:
        """Remove a key from the user's overrides, and return its distinct values, if any."""
        return list({format_value(value): value for value in self.pending.pop(key, [])}.values())

    def take_validated(self, key: str) -> list[Any]:
        """Take a top-level key as `take` does, and parse and validate its values."""
        kind = declared_keys(Experiment)[key]["kind"]
        return list(dict.fromkeys(parse(key, kind, value) for value in self.take(key)))

    def forward_overrides(self, varied: Collection[str] = ()) -> None:
        """Forward the overrides that the study has not taken to all of its runs.

        Raise InputError if one has several values, or is among the keys `varied` by the study.
        """
        self.varied = varied
        for key in self.common_edits.keys() & varied:  # `apply_edits` refuses them or warns
            del self.common_edits[key], self.pending[key]
        known = {*declared_keys(Experiment), *varied}
        for key, values in self.pending.items():
            # The hint for a misspelt key must not lead to one that is then refused.
            likely = [key] if key in known or "." in key else likely_keys(key, known)
            if likely and likely[0] in varied:
                raise InputError(
                    f"{likely[0]} cannot be overridden, because {self.name} sets it itself."
                )
            if len(values) > 1:
                raise InputError(f"{key} is given {len(values)} values; {self.name} takes one.")
        self.overrides = {key: value for key, (value,) in self.pending.items()}
        if "overwrite" in self.overrides:
            choices = one_of("true", "false", TABLES)
            choice = parse("overwrite", choices, self.overrides["overwrite"])
            self.overrides["overwrite"] = choice == "true"
            self.overwrites_tables = choice == TABLES

    def make_jobs(self, cases: Sequence[Settings], defaults: Settings, **forced: Any) -> list[Job]:
        """Return a job for each case.

        From highest precedence to lowest, a value comes from `forced`, the case, the user's
        overrides, an edit in the YAML files, or `defaults`.
        """
        defaults = self._with_experiment(defaults)
        cases = [{key: v for key, v in case.items() if key not in forced} for case in cases]
        settings = {**defaults, **self.overrides, **forced}
        merged = (settings | dict(case) for case in cases)
        self.accepted_keys |= keys_of_all_cases(merged, self.config_files)
        jobs = []
        for case in cases:
            edits = read_edits({**self.overrides, **case}, defaults, self.config_files).edits
            settings = {**defaults, **as_overrides(edits), **self.overrides, **forced}
            jobs.append(new_job(case, settings, self.config_files, self.accepted_keys))
        return jobs

    def _with_experiment(self, defaults: Settings) -> Settings:
        """Return the study's defaults, replaced by what a typed experiment of ours sets."""
        preset = shipped_experiment(str(self.overrides.get("experiment")).lower())
        return {key: preset.get(key, value) for key, value in defaults.items()}

    def run_jobs(self, requested: Sequence[Job], under: str = "runs") -> list[Run | str]:
        """Run the jobs in the subdirectory `under`, and return each one's run or error message."""
        requested = place_study_jobs(self.folder / under, requested)
        jobs = list({job.name: job for job in requested}.values())  # a repeated case runs once
        if not any(job.resolved for job in jobs):
            return [job.error_message for job in requested]
        phase = PHASES.get(under, self.name)
        root, outcomes = run_sweep(jobs, str(self.folder / under), self.hydra, phase, self._scratch)
        self.statuses.update(outcome.status for outcome in outcomes)
        results = {
            job.name: outcome.cause or Run(root / job.name, outcome.summary)
            for job, outcome in zip(jobs, outcomes, strict=True)
        }
        return [results[job.name] for job in requested]

    @cached_property
    def _scratch(self) -> Path:
        """The directory in which workers share each S* with each other and with later sweeps."""
        with results_folder(str(self.folder)):
            return self.exit_stack.enter_context(scratch_directory(self.folder))

    def run_cases(
        self, cases: Sequence[Settings], defaults: Settings, under: str = "runs"
    ) -> list[Run]:
        """Run the cases in the subdirectory `under`, and raise InputError if any of them fails."""
        jobs = self.make_jobs(cases, defaults)
        for job in jobs:
            if not job.resolved:
                raise InputError(job.error_message)
        results = self.run_jobs(jobs, under)
        failed = [(job.name, r) for job, r in zip(jobs, results, strict=True) if isinstance(r, str)]
        if failed:
            name, cause = failed[0]
            raise InputError(f"{len(failed)} of {len(jobs)} runs failed, first {name}: {cause}")
        runs = [run for run in results if isinstance(run, Run)]
        if self.place.is_variant:  # otherwise the docs already give the study's caveats
            self.warnings += [text for run in runs for text in run.summary["warnings"]]
        return runs

    def count_seeds(self, defaults: Settings) -> int:
        """Return the number of seeds per run: the user's `repeats`, or else that of `defaults`."""
        repeats = self.overrides.get("repeats", self._with_experiment(defaults)["repeats"])
        return int(parse("repeats", declared_keys(Experiment)["repeats"]["kind"], repeats))

    def read_existing_rows(self, name: str) -> list[dict[str, str]]:
        """Return the rows of an existing table, or none if it is absent or will be replaced."""
        overwrites = single_setting("overwrite", self.overrides, self.config_files)
        if overwrites or not (self.folder / name).exists():
            return []
        try:
            return read_rows(self.folder / name)
        except (ValueError, csv.Error):
            if self.overwrites_tables:
                return []
            path = display_path(self.folder / name)
            raise InputError(f"{path} is not a valid CSV table. {OVERWRITE_TABLES}") from None

    def check_no_results_lost(
        self, name: str, rows: Sequence[Settings], keys: Sequence[str]
    ) -> None:
        """Raise InputError if writing `rows` to the table `name` would lose results that it has.

        `keys` are the columns that identify a row. Fewer seeds or rounds also count as a loss.
        """
        if self.overwrites_tables:
            return

        def identify(row: Settings) -> str:
            texts = {key: format_value(row[key]) for key in keys if row.get(key) not in (None, "")}
            return " ".join(f"{k}={_round_number_text(text)}" for k, text in texts.items())

        path, planned = display_path(self.folder / name), {identify(row): row for row in rows}
        for old in (row for row in self.read_existing_rows(name) if not row.get("cause")):
            if (new := planned.get(identify(old))) is None:
                row = f"a row for {identify(old)}" if identify(old) else "rows"
                raise InputError(
                    f"{path} holds {row}, which this command would remove. {OVERWRITE_TABLES}"
                )
            for size in ("seeds", "rounds"):
                if (parse_number(old.get(size, "")) or 0) > new.get(size, math.inf):
                    raise InputError(
                        f"{path} holds results of {old[size]} {size}, "
                        f"but this command has {new[size]}. {OVERWRITE_RUNS}"
                    )

    def save_table(self, name: str, rows: Sequence[Settings], columns: Sequence[str] = ()) -> None:
        """Write a CSV table, rounded to six digits, because further digits are sampling error."""
        rounded = [
            {key: float(f"{v:.6g}") if isinstance(v, float) else v for key, v in row.items()}
            for row in rows
        ]
        write_rows(self.folder / name, rounded, columns)
        self.files.append(self.folder / name)


def _round_number_text(text: str) -> str:
    """Round a number in text to the six digits that a table keeps. Return other text unchanged."""
    return text if parse_number(text) is None else f"{float(text):.6g}"
