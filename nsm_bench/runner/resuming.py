"""What a folder already holds of a run, and so what is left to play."""

import functools
import platform
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from nsm_bench.config.experiment import Experiment
from nsm_bench.config.resolve import Resolved
from nsm_bench.errors import InputError
from nsm_bench.keys.recording import Recording
from nsm_bench.storage.summary import (
    REGRET,
    STATE,
    is_finished,
    read_summary,
    settings_of,
)
from nsm_bench.system.fingerprint import NUMERICAL_CODE, UNKNOWN
from nsm_bench.version import __version__

# A run that raises one of these keys holds all that the run before it did.
MAY_GROW = ("repeats", "record_early", "record_state")

CONFIG = "config.yaml"
_SIGNS = {REGRET: b"seed,round,played,loss,", STATE: b"seed,round,x_0,", CONFIG: b"exact_up_to:"}


class Earlier(NamedTuple):
    """What a folder already holds of a run."""

    summary: dict[str, Any] | None  # if its seeds can be kept
    missing: Experiment | None  # what is left to play
    reason: str = ""  # why, although the folder holds a finished run


def earlier_run(folder: Path, resolved: Resolved) -> Earlier:
    """Raises if the run would replace some other result."""
    experiment = resolved.experiment
    finished = is_finished(folder)
    if experiment.overwrite:
        return Earlier(None, experiment, "overwrite=true" if finished else "")
    try:
        summary = read_summary(folder) if finished else {}
        _require_no_strangers(folder, summary, resolved)
        if not finished:
            return Earlier(None, experiment)
        _require_the_same_run(folder, summary, resolved)
    except InputError as error:
        raise InputError(f"{error} Choose another out, or set overwrite=true.") from None
    for name, digest in sources_of(resolved).items():
        if summary.get("sources", {}).get(name) != digest:
            return Earlier(None, experiment, f"{name} has changed")
    if not (experiment.code_is_certain and summary.get("code_is_certain", True)):
        return Earlier(None, experiment, "the code that was loaded may not be that of its files")
    old, new = _settings(summary, resolved)
    if changed := [key for key in resolved.defaulted if key in old and old[key] != new[key]]:
        return Earlier(None, experiment, f"the default of {changed[0]} has changed")
    sizes = {REGRET: summary.get("bytes")}
    if experiment.record_state:
        if "state" not in summary:
            return Earlier(None, experiment, "the state was not recorded")
        sizes[STATE] = summary["state"]["bytes"]
    for name, size in sizes.items():
        if not (folder / name).exists() or (folder / name).stat().st_size != size:
            return Earlier(None, experiment, f"{name} is missing or damaged")
    if Recording.of(summary["config"]) != experiment.recording:
        return Earlier(None, experiment, "the early rounds were not recorded")
    if more := experiment.seeds[len(summary["seeds"]) :]:
        missing = replace(experiment, seed=more.start, repeats=len(more))
        return Earlier(summary, missing, f"{len(more)} of {experiment.repeats} seeds are missing")
    return Earlier(summary, None)


def is_ours(path: Path) -> bool:
    with open(path, "rb") as file:
        return _SIGNS[path.name] in file.read(2**16)


def _require_no_strangers(folder: Path, summary: dict[str, Any], resolved: Resolved) -> None:
    """A file that has the name of one of ours may be the user's."""
    names = [] if summary else [REGRET]
    if resolved.experiment.record_state and "state" not in summary:
        names.append(STATE)
    if resolved.config_folder and not summary:
        names.append(f"{resolved.config_folder}/{CONFIG}")
    for path in (folder / name for name in names):
        if path.is_file() and path.stat().st_size and not is_ours(path):
            raise InputError(f"{path} would be replaced, but no run wrote it.")


def _settings(summary: dict[str, Any], resolved: Resolved) -> tuple[dict[str, Any], dict[str, Any]]:
    """The stored run's and the new one's, in the same form."""
    return settings_of(summary["config"]), settings_of(resolved.recorded)


def _require_the_same_run(folder: Path, summary: dict[str, Any], resolved: Resolved) -> None:
    old, new = _settings(summary, resolved)
    # A default belongs to the user's code, and an edit to that replaces the run.
    chosen = old.keys() - summary.get("defaulted", []) | new.keys() - resolved.defaulted
    for name in filter(chosen.__contains__, (*new, *old)):
        if old.get(name) != new.get(name) and not (name in MAY_GROW and old[name] < new[name]):
            raise InputError(
                f"{folder} holds a finished run with {name}={old.get(name)}, not {new.get(name)}."
            )
    if UNKNOWN in sources_of(resolved).values():
        raise InputError(f"{folder} holds a finished run, perhaps of other code of yours.")


def sources_of(resolved: Resolved) -> dict[str, str]:
    """Everything besides the config that the numbers depend on."""
    parts = resolved.experiment.parts
    inputs = {name: digest for part in parts for name, digest in part.inputs().items()}
    return {"nsm_bench": NUMERICAL_CODE, "numpy": versions()["numpy"], **inputs}


@functools.cache
def versions() -> dict[str, str]:
    libraries = ("numpy", "numba", "scipy", "pandas", "pyarrow", "hydra-core")
    own = {"python": platform.python_version(), "nsm_bench": __version__}
    return own | {name: metadata.version(name) for name in libraries}
