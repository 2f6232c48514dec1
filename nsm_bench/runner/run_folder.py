"""Run one experiment into one folder, without harming a finished result that is there."""

import functools
import json
import platform
import shutil
from collections.abc import Callable
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from omegaconf import OmegaConf

from nsm_bench.config.experiment import Experiment
from nsm_bench.config.footprint import WAY_TO_FEWER_ROWS, check_memory, csv_bytes
from nsm_bench.config.interpolation import escaped
from nsm_bench.config.resolve import Resolved
from nsm_bench.errors import InputError
from nsm_bench.keys.recording import Recording
from nsm_bench.runner.play import Record
from nsm_bench.runner.result import SeedResult, summarise
from nsm_bench.storage import regret_csv
from nsm_bench.storage.files import replacing, settle
from nsm_bench.storage.summary import (
    FORMAT,
    LOCK,
    REGRET,
    SUMMARY,
    encode,
    read_summary,
    settings_of,
)
from nsm_bench.system.fingerprint import NUMERICAL_CODE, UNKNOWN
from nsm_bench.system.locks import locked
from nsm_bench.system.resources import require_disk
from nsm_bench.version import __version__

Play = Callable[[Experiment, Record], list[SeedResult]]

# A run that raises one of these keys holds all that the run before it did.
_MAY_GROW = ("repeats", "record_early")


class Earlier(NamedTuple):
    """What a folder already holds of a run."""

    summary: dict[str, Any] | None  # if its seeds can be kept
    missing: Experiment | None  # what is left to play
    reason: str = ""  # why, although the folder holds a finished run


def run_into(folder: Path, resolved: Resolved, play: Play) -> tuple[dict[str, Any], bool]:
    """The run's summary, and whether it was already there."""
    summary, missing, _ = earlier_run(folder, resolved)
    if summary and not missing:
        return summary, True
    check_room(folder, resolved)
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder / LOCK, f"writing to {folder}"):
        summary, missing, _ = earlier_run(folder, resolved)
        if missing:
            summary = _write(folder, resolved, summary, functools.partial(play, missing))
    return summary or {}, not missing


def check_room(folder: Path, resolved: Resolved) -> None:
    check_memory(resolved.experiment)
    require_disk(csv_bytes(resolved.experiment), folder, WAY_TO_FEWER_ROWS)


def earlier_run(folder: Path, resolved: Resolved) -> Earlier:
    """Raises if the run would replace some other result."""
    experiment = resolved.experiment
    if not (folder / SUMMARY).exists():
        return Earlier(None, experiment)
    if experiment.overwrite:
        return Earlier(None, experiment, "overwrite=true")
    try:
        summary = read_summary(folder)
        _require_the_same_run(folder, summary, resolved)
    except InputError as error:
        raise InputError(f"{error} Choose another out, or set overwrite=true.") from None
    for name, digest in _sources(resolved).items():
        if summary.get("sources", {}).get(name) != digest:
            return Earlier(None, experiment, f"{name} has changed")
    if not (folder / REGRET).exists() or (folder / REGRET).stat().st_size != summary.get("bytes"):
        return Earlier(None, experiment, f"{REGRET} is missing or damaged")
    if Recording.of(summary["config"]) != experiment.recording:
        return Earlier(None, experiment, "the early rounds were not recorded")
    if more := experiment.seeds[len(summary["seeds"]) :]:
        missing = replace(experiment, seed=more.start, repeats=len(more))
        return Earlier(summary, missing, f"{len(more)} of {experiment.repeats} seeds are missing")
    return Earlier(summary, None)


def _require_the_same_run(folder: Path, summary: dict[str, Any], resolved: Resolved) -> None:
    old, new = settings_of(summary["config"]), settings_of(json.loads(encode(resolved.config)))
    for name in (*new, *old):
        if old.get(name) != new.get(name) and not (name in _MAY_GROW and old[name] < new[name]):
            raise InputError(
                f"{folder} holds a finished run with {name}={old.get(name)}, not {new.get(name)}."
            )
    if UNKNOWN in _sources(resolved).values():
        raise InputError(f"{folder} holds a finished run, perhaps of other code of yours.")


def _write(
    folder: Path,
    resolved: Resolved,
    kept: dict[str, Any] | None,
    play: Callable[[Record], list[SeedResult]],
) -> dict[str, Any]:
    sources, results, warnings = _sources(resolved), [], resolved.warnings
    # The blocks end inside out, so regret.csv takes its name before summary.json does.
    with replacing(folder / SUMMARY) as summary_file, replacing(folder / REGRET) as rows_file:
        if kept:
            results, warnings = kept["seeds"], kept["warnings"]
            with open(folder / REGRET, "rb") as kept_rows:
                shutil.copyfileobj(kept_rows, rows_file)
        else:
            rows_file.write(regret_csv.HEADER)
        results = results + play(functools.partial(regret_csv.append, rows_file))
        summary = {
            "format": FORMAT,
            **summarise(resolved.experiment, resolved.config, warnings, results),
            "seconds": sum(result["seconds"]["total"] for result in results),
            "bytes": rows_file.tell(),
            "sources": sources,
            "versions": _versions(),
        }
        summary_file.write(encode(summary))
        settle(rows_file)
        settle(summary_file)
        # An old summary must never stand beside new rows.
        (folder / SUMMARY).unlink(missing_ok=True)
        _save_config(folder, resolved)
    return summary


def _save_config(folder: Path, resolved: Resolved) -> None:
    if resolved.config_folder:
        (folder / resolved.config_folder).mkdir(parents=True, exist_ok=True)
        config = escaped(json.loads(encode(resolved.repeatable())))
        with replacing(folder / resolved.config_folder / "config.yaml") as file:
            file.write(OmegaConf.to_yaml(config).encode(errors="backslashreplace"))


def _sources(resolved: Resolved) -> dict[str, str]:
    """Everything besides the config that the numbers depend on."""
    parts = resolved.experiment.parts
    inputs = {name: digest for part in parts for name, digest in part.inputs().items()}
    return {"nsm_bench": NUMERICAL_CODE, "numpy": _versions()["numpy"], **inputs}


@functools.cache
def _versions() -> dict[str, str]:
    libraries = ("numpy", "numba", "scipy", "pandas", "pyarrow", "hydra-core")
    own = {"python": platform.python_version(), "nsm_bench": __version__}
    return own | {name: metadata.version(name) for name in libraries}
