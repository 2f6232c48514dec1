"""Run one experiment into one folder, without harming a finished result that is there."""

import functools
import json
import platform
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from nsm_bench import __version__
from nsm_bench.config.footprint import WAY_TO_FEWER_ROWS, check_memory, csv_bytes
from nsm_bench.config.interpolation import escaped
from nsm_bench.config.resolve import Resolved
from nsm_bench.errors import InputError
from nsm_bench.fingerprint import NUMERICAL_CODE, UNKNOWN
from nsm_bench.locks import locked
from nsm_bench.resources import require_disk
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

Play = Callable[[Record], list[SeedResult]]


def run_into(folder: Path, resolved: Resolved, play: Play) -> tuple[dict[str, Any], bool]:
    """The run's summary, and whether it was already there."""
    if summary := finished_result(folder, resolved):
        return summary, True
    check_room(folder, resolved)
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder / LOCK, f"writing to {folder}"):
        if summary := finished_result(folder, resolved):
            return summary, True
        return _write(folder, resolved, play), False


def check_room(folder: Path, resolved: Resolved) -> None:
    check_memory(resolved.experiment)
    require_disk(csv_bytes(resolved.experiment), folder, WAY_TO_FEWER_ROWS)


def finished_result(folder: Path, resolved: Resolved) -> dict[str, Any] | None:
    """The folder's summary if it is up to date, None if there is work to do.

    Raises if that work would replace some other result.
    """
    if resolved.experiment.overwrite or not (folder / SUMMARY).exists():
        return None
    way_out = "Choose another out, or set overwrite=true."
    try:
        summary = read_summary(folder)
    except InputError as error:
        raise InputError(f"{error} {way_out}") from None
    old, new = settings_of(summary["config"]), settings_of(json.loads(encode(resolved.config)))
    for name in (*new, *old):
        if old.get(name) != new.get(name):
            raise InputError(
                f"{folder} holds a finished run with {name}={old.get(name)}, "
                f"not {new.get(name)}. {way_out}"
            )
    if UNKNOWN in _sources(resolved).values():
        raise InputError(
            f"{folder} holds a finished run, perhaps of other code of yours. {way_out}"
        )
    whole = (folder / REGRET).exists() and (folder / REGRET).stat().st_size == summary.get("bytes")
    return summary if whole and summary.get("sources") == _sources(resolved) else None


def _write(folder: Path, resolved: Resolved, play: Play) -> dict[str, Any]:
    sources = _sources(resolved)
    # The blocks end inside out, so regret.csv takes its name before summary.json does.
    with replacing(folder / SUMMARY) as summary_file, replacing(folder / REGRET) as rows_file:
        rows_file.write(regret_csv.HEADER)
        record = functools.partial(regret_csv.append, rows_file)
        results = play(record)
        summary = {
            "format": FORMAT,
            **summarise(resolved.experiment, resolved.config, resolved.warnings, results),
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
