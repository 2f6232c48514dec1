"""Find out what a directory already holds of a run, and which seeds are left to run."""

import functools
import platform
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from nsm_bench.config.experiment import Experiment
from nsm_bench.config.resolve import ResolvedConfig
from nsm_bench.errors import InputError
from nsm_bench.storage.checkpoint import read_checkpoint
from nsm_bench.storage.summary import (
    REGRET_CSV,
    STATE_CSV,
    flat_settings,
    is_finished,
    read_summary,
)
from nsm_bench.support.digests import NUMERICAL_CODE_DIGEST, UNKNOWN_DIGEST
from nsm_bench.support.keys.recording import RecordedRounds
from nsm_bench.version import __version__

# A run that raises one of these keys contains all the results of the run that it replaces.
GROWABLE_KEYS = ("repeats", "record_early", "record_state")

CONFIG_YAML, OVERRIDES_YAML = "config.yaml", "overrides.yaml"
# Text near the start of each file, which distinguishes it from a user's file of the same name.
_FILE_SIGNATURES = {
    REGRET_CSV: b"seed,round,played,loss,",
    STATE_CSV: b"seed,round,x_0,",
    CONFIG_YAML: b"exact_up_to:",
}


class ResumePlan(NamedTuple):
    """The seeds of a run that can be reused from its directory, and those that must be run."""

    summary: dict[str, Any] | None  # of the stored run, if its seeds can be reused
    remaining_experiment: Experiment | None  # with only the seeds left to run; None if none are
    reason: str = ""  # why seeds must be run although the directory holds a run
    is_checkpoint: bool = False  # whether `summary` is the checkpoint of an interrupted run


def plan_resume(folder: Path, resolved: ResolvedConfig) -> ResumePlan:
    """Find the seeds that can be reused. Raise if the run would replace another run's seeds."""
    experiment = resolved.experiment
    finished = is_finished(folder)
    checkpoint = read_checkpoint(folder)
    resumed = checkpoint and _resume_from_checkpoint(checkpoint, resolved)
    # The interrupted command has already passed the checks below, or it had overwrite=true.
    if checkpoint and resumed and experiment.repeats >= checkpoint["requested_repeats"]:
        return resumed
    if experiment.overwrite:
        return ResumePlan(None, experiment, "overwrite=true" if finished else "")
    try:
        summary = read_summary(folder) if finished else {}
        _check_no_foreign_files(folder, summary, resolved)
        plan = ResumePlan(None, experiment)
        if finished:
            plan = _reuse_finished(folder, summary, resolved)
        if checkpoint and plan.remaining_experiment:
            if difference := _first_difference(checkpoint, resolved):
                raise InputError(f"{folder} holds an interrupted run with {difference}.")
            return resumed or plan._replace(reason=_why_outdated(checkpoint, resolved))
    except InputError as error:
        raise InputError(f"{error} Choose another out, or set overwrite=true.") from None
    return plan


def _resume_from_checkpoint(
    checkpoint: dict[str, Any], resolved: ResolvedConfig
) -> ResumePlan | None:
    """Return a plan that continues the checkpoint, or None if it is outdated or of another run."""
    if _first_difference(checkpoint, resolved) or _why_outdated(checkpoint, resolved):
        return None
    return _plan_remaining_seeds(checkpoint, resolved.experiment)._replace(is_checkpoint=True)


def _reuse_finished(folder: Path, summary: dict[str, Any], resolved: ResolvedConfig) -> ResumePlan:
    """Return a plan that reuses what it can of a finished run. Raise if that is a different run."""
    experiment = resolved.experiment
    if difference := _first_difference(summary, resolved):
        raise InputError(f"{folder} holds a finished run with {difference}.")
    if UNKNOWN_DIGEST in source_digests(resolved).values():
        raise InputError(f"{folder} holds a finished run, perhaps of other code of yours.")
    if reason := _why_outdated(summary, resolved):
        return ResumePlan(None, experiment, reason)
    sizes = {REGRET_CSV: summary.get("bytes")}
    if experiment.record_state:
        sizes[STATE_CSV] = summary.get("state", {}).get("bytes")
    for name, size in sizes.items():
        if not (folder / name).exists() or (folder / name).stat().st_size != size:
            return ResumePlan(None, experiment, f"{name} is missing or damaged")
    if len(summary["seeds"]) < experiment.repeats:
        return _plan_remaining_seeds(summary, experiment)
    return ResumePlan(summary, None)


def _plan_remaining_seeds(summary: dict[str, Any], experiment: Experiment) -> ResumePlan:
    """Return a plan that reuses the stored seeds and runs those that follow them."""
    seeds = experiment.seeds[len(summary["seeds"]) :]
    remaining_experiment = replace(experiment, seed=seeds.start, repeats=len(seeds))
    reason = f"{len(seeds)} of {experiment.repeats} seeds are missing"
    return ResumePlan(summary, remaining_experiment, reason)


def _why_outdated(summary: dict[str, Any], resolved: ResolvedConfig) -> str:
    """Return why the stored seeds of the same run cannot be reused, or "" if they can."""
    experiment = resolved.experiment
    for name, digest in source_digests(resolved).items():
        if summary.get("sources", {}).get(name) != digest:
            return f"{name} has changed"
    if not (experiment.code_is_certain and summary.get("code_is_certain", True)):
        return "the code that was loaded may not be that of its files"
    old, new = flat_settings(summary["config"]), flat_settings(resolved.recorded)
    if changed := [key for key in resolved.defaulted if key in old and old[key] != new[key]]:
        return f"the default of {changed[0]} has changed"
    if experiment.record_state and not old["record_state"]:
        return "the state was not recorded"
    if RecordedRounds.of(summary["config"]) != experiment.recorded_rounds:
        return "the early rounds were not recorded"
    return ""


def was_written_by_a_run(path: Path) -> bool:
    """Return whether a regret.csv, state.csv or config.yaml looks like a run's, not the user's."""
    with open(path, "rb") as file:
        return _FILE_SIGNATURES[path.name] in file.read(2**16)


def _check_no_foreign_files(
    folder: Path, summary: dict[str, Any], resolved: ResolvedConfig
) -> None:
    """Raise if the run would replace a user's file that has the name of one of its outputs."""
    names = [] if summary else [REGRET_CSV]
    if resolved.experiment.record_state and "state" not in summary:
        names.append(STATE_CSV)
    if resolved.config_folder and not summary:
        names.append(f"{resolved.config_folder}/{CONFIG_YAML}")
    for path in (folder / name for name in names):
        if path.is_file() and path.stat().st_size and not was_written_by_a_run(path):
            raise InputError(f"{path} would be replaced, but no run wrote it.")
    if resolved.config_folder and not summary:
        # Nothing in a list of overrides shows who wrote it, but a run writes it with its config.
        path = folder / resolved.config_folder / OVERRIDES_YAML
        if path.is_file() and not path.with_name(CONFIG_YAML).is_file():
            raise InputError(f"{path} would be replaced, but no run wrote it.")


def _first_difference(summary: dict[str, Any], resolved: ResolvedConfig) -> str:
    """Return a setting that makes the stored run another one, as in "delay=1, not 2", or ""."""
    old, new = flat_settings(summary["config"]), flat_settings(resolved.recorded)
    # A default belongs to the user's code, and an edit to that replaces the run.
    explicit_keys = old.keys() - summary.get("defaulted", []) | new.keys() - resolved.defaulted
    for name in (key for key in (*new, *old) if key in explicit_keys):
        if old.get(name) != new.get(name) and not (name in GROWABLE_KEYS and old[name] < new[name]):
            return f"{name}={old.get(name)}, not {new.get(name)}"
    return ""


def source_digests(resolved: ResolvedConfig) -> dict[str, str]:
    """Return a digest or version of all that the numbers depend on besides the config."""
    digests = {"nsm_bench": NUMERICAL_CODE_DIGEST, "numpy": library_versions()["numpy"]}
    for component in resolved.experiment.components:
        digests |= component.input_digests()
    return digests


@functools.cache
def library_versions() -> dict[str, str]:
    """Return the versions of Python, this package and its main libraries."""
    libraries = ("numpy", "numba", "scipy", "pandas", "pyarrow", "hydra-core")
    package = {"python": platform.python_version(), "nsm_bench": __version__}
    return package | {name: metadata.version(name) for name in libraries}
