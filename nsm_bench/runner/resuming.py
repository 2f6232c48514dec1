"""What a folder already holds of a run, and so what is left to play."""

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
from nsm_bench.support.digests import NUMERICAL_CODE, UNKNOWN
from nsm_bench.support.keys.recording import RecordedRounds
from nsm_bench.version import __version__

# A run that raises one of these keys holds all that the run before it did.
MAY_GROW = ("repeats", "record_early", "record_state")

CONFIG = "config.yaml"
_SIGNS = {
    REGRET_CSV: b"seed,round,played,loss,",
    STATE_CSV: b"seed,round,x_0,",
    CONFIG: b"exact_up_to:",
}


class ResumePlan(NamedTuple):
    """What a folder already holds of a run."""

    summary: dict[str, Any] | None  # if its seeds can be kept
    missing: Experiment | None  # what is left to play
    reason: str = ""  # why, although the folder holds a finished or an interrupted run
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
        _require_no_strangers(folder, summary, resolved)
        earlier = ResumePlan(None, experiment)
        if finished:
            earlier = _reuse_finished(folder, summary, resolved)
        if checkpoint and earlier.missing:
            if difference := _first_difference(checkpoint, resolved):
                raise InputError(f"{folder} holds an interrupted run with {difference}.")
            return resumed or earlier._replace(reason=_why_outdated(checkpoint, resolved))
    except InputError as error:
        raise InputError(f"{error} Choose another out, or set overwrite=true.") from None
    return earlier


def _resume_from_checkpoint(
    checkpoint: dict[str, Any], resolved: ResolvedConfig
) -> ResumePlan | None:
    if _first_difference(checkpoint, resolved) or _why_outdated(checkpoint, resolved):
        return None
    return _extend(checkpoint, resolved.experiment)._replace(is_checkpoint=True)


def _reuse_finished(folder: Path, summary: dict[str, Any], resolved: ResolvedConfig) -> ResumePlan:
    experiment = resolved.experiment
    if difference := _first_difference(summary, resolved):
        raise InputError(f"{folder} holds a finished run with {difference}.")
    if UNKNOWN in sources_of(resolved).values():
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
        return _extend(summary, experiment)
    return ResumePlan(summary, None)


def _extend(summary: dict[str, Any], experiment: Experiment) -> ResumePlan:
    """Plan the seeds that follow the stored ones."""
    more = experiment.seeds[len(summary["seeds"]) :]
    missing = replace(experiment, seed=more.start, repeats=len(more))
    return ResumePlan(summary, missing, f"{len(more)} of {experiment.repeats} seeds are missing")


def _why_outdated(summary: dict[str, Any], resolved: ResolvedConfig) -> str:
    """Return why the stored seeds of the same run cannot be reused, or "" if they can."""
    experiment = resolved.experiment
    for name, digest in sources_of(resolved).items():
        if summary.get("sources", {}).get(name) != digest:
            return f"{name} has changed"
    if not (experiment.code_is_certain and summary.get("code_is_certain", True)):
        return "the code that was loaded may not be that of its files"
    old, new = _settings(summary, resolved)
    if changed := [key for key in resolved.defaulted if key in old and old[key] != new[key]]:
        return f"the default of {changed[0]} has changed"
    if experiment.record_state and not old["record_state"]:
        return "the state was not recorded"
    if RecordedRounds.of(summary["config"]) != experiment.recorded_rounds:
        return "the early rounds were not recorded"
    return ""


def is_ours(path: Path) -> bool:
    with open(path, "rb") as file:
        return _SIGNS[path.name] in file.read(2**16)


def _require_no_strangers(folder: Path, summary: dict[str, Any], resolved: ResolvedConfig) -> None:
    """A file that has the name of one of ours may be the user's."""
    names = [] if summary else [REGRET_CSV]
    if resolved.experiment.record_state and "state" not in summary:
        names.append(STATE_CSV)
    if resolved.config_folder and not summary:
        names.append(f"{resolved.config_folder}/{CONFIG}")
    for path in (folder / name for name in names):
        if path.is_file() and path.stat().st_size and not is_ours(path):
            raise InputError(f"{path} would be replaced, but no run wrote it.")


def _settings(
    summary: dict[str, Any], resolved: ResolvedConfig
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The stored run's and the new one's, in the same form."""
    return flat_settings(summary["config"]), flat_settings(resolved.recorded)


def _first_difference(summary: dict[str, Any], resolved: ResolvedConfig) -> str:
    """Return a setting that makes the stored run another one, as in "delay=1, not 2", or ""."""
    old, new = _settings(summary, resolved)
    # A default belongs to the user's code, and an edit to that replaces the run.
    chosen = old.keys() - summary.get("defaulted", []) | new.keys() - resolved.defaulted
    for name in filter(chosen.__contains__, (*new, *old)):
        if old.get(name) != new.get(name) and not (name in MAY_GROW and old[name] < new[name]):
            return f"{name}={old.get(name)}, not {new.get(name)}"
    return ""


def sources_of(resolved: ResolvedConfig) -> dict[str, str]:
    """Everything besides the config that the numbers depend on."""
    parts = resolved.experiment.parts
    inputs = {name: digest for part in parts for name, digest in part.input_digests().items()}
    return {"nsm_bench": NUMERICAL_CODE, "numpy": versions()["numpy"], **inputs}


@functools.cache
def versions() -> dict[str, str]:
    libraries = ("numpy", "numba", "scipy", "pandas", "pyarrow", "hydra-core")
    own = {"python": platform.python_version(), "nsm_bench": __version__}
    return own | {name: metadata.version(name) for name in libraries}
