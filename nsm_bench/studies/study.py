"""What the studies share: a folder, the user's overrides, and a way to run jobs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from nsm_bench.config.catalogue import Catalogue
from nsm_bench.config.resolve import resolve
from nsm_bench.errors import InputError
from nsm_bench.storage.files import write_table
from nsm_bench.storage.runs import Run
from nsm_bench.sweeps.jobs import Job, keys_of_any, new_job
from nsm_bench.sweeps.sweep import run_sweep

Settings = Mapping[str, Any]

COMMON_HELP = """
Other keys pass through to every run, as in repeats=100, and so do Hydra's flags and launchers.
Results go to `out`, or else to a folder under results/ named after the study and its overrides.
A study that was stopped resumes when it is run again."""


@dataclass(frozen=True)
class Study:
    folder: Path
    overrides: dict[str, Any]
    hydra: dict[str, Any]
    catalogue: Catalogue
    # What it found, for the caller to show.
    tables: list[Path] = field(default_factory=list)
    figures: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def named(
        cls,
        name: str,
        settings: dict[str, Any],
        hydra: dict[str, Any],
        catalogue: Catalogue,
        varied: Iterable[str],
    ) -> "Study":
        if clash := settings.keys() & set(varied):
            raise InputError(f"{min(clash)} cannot be overridden, because {name} sets it itself.")
        out = resolve(settings, catalogue).experiment.out
        settings.pop("out", None)
        # A variant gets its own folder, so that it never replaces the standard figures.
        variant = {key: value for key, value in settings.items() if key != "overwrite"}
        if catalogue.written({}):
            variant["config"] = catalogue.name
        if variant:
            name += "_" + Job(variant, None).name
        return cls(Path(out or f"results/{name}").absolute(), settings, hydra, catalogue)

    def execute(
        self,
        cases: Sequence[Settings],
        defaults: Settings,
        under: str = "",
        packs: Sequence[str] = (),
        **forced: Any,
    ) -> list[Run]:
        """A run for each case. The user's overrides beat `defaults`, but not `forced`."""
        settings = {**defaults, **self.overrides, **forced}
        elsewhere = keys_of_any((settings | dict(case) for case in cases), self.catalogue)
        asked = [new_job(case, settings, self.catalogue, elsewhere) for case in cases]
        if packs:
            asked = [replace(job, pack=pack) for job, pack in zip(asked, packs, strict=True)]
        jobs = list({job.name: job for job in asked}.values())  # a repeated case runs once
        for job in jobs:
            if not job.resolved:
                raise InputError(job.problem)
        out = str(self.folder / "runs" / under)
        root, outcomes = run_sweep(jobs, out, self.hydra)
        failures = [(j.name, o.cause) for j, o in zip(jobs, outcomes, strict=True) if o.cause]
        if failures:
            name, cause = failures[0]
            raise InputError(f"{len(failures)} of {len(jobs)} runs failed, first {name}: {cause}")
        if self.overrides:  # without any, the docs already give the study's caveats
            self.warnings.extend(
                text for outcome in outcomes for text in outcome.summary["warnings"]
            )
        summaries = {j.name: o.summary for j, o in zip(jobs, outcomes, strict=True)}
        return [Run(root / job.name, summaries[job.name]) for job in asked]

    def save(self, name: str, rows: Sequence[Mapping[str, Any]]) -> None:
        """Write a table, to six digits: the rest is sampling error."""
        rounded = [
            {key: float(f"{v:.6g}") if isinstance(v, float) else v for key, v in row.items()}
            for row in rows
        ]
        write_table(self.folder / name, rounded)
        self.tables.append(self.folder / name)
