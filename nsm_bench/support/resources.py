"""Refuse at the start a run that would later run out of memory or disk space."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

import psutil

from nsm_bench.errors import InputError

_PROCESS_CGROUPS, _CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def available_memory() -> int:
    """Return the bytes of free memory, or the control group's limit if that is lower.

    psutil alone reports the host's memory, even inside a container or a Slurm job.
    """
    limits = [psutil.virtual_memory().available]
    for file in _limit_files():
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return min(limits)


def _limit_files() -> Iterator[Path]:
    """Yield the files that may limit the memory of our control group or its parents (v1 or v2)."""
    if not _PROCESS_CGROUPS.exists():
        return
    for line in _PROCESS_CGROUPS.read_text().splitlines():
        _, controllers, name = line.split(":", 2)
        innermost = Path(name.lstrip("/"))
        for group in (innermost, *innermost.parents):
            if not controllers:
                yield _CGROUP_ROOT / group / "memory.max"
            elif "memory" in controllers.split(","):
                yield _CGROUP_ROOT / "memory" / group / "memory.limit_in_bytes"


def require_memory(needed: float, what: str, advice: str) -> None:
    """Raise InputError if `needed` bytes of memory are not available.

    The message begins with `what`, the thing that needs them, and ends with `advice`.
    """
    if needed > (free := available_memory()):
        need = f"{what} needs about {_format_bytes(needed)} of memory"
        raise InputError(f"{need}, but {_format_bytes(free)} is free; {advice}.")


def require_disk(needed: float, folder: Path, advice: str) -> None:
    """Raise InputError, ending in `advice`, if `needed` bytes do not fit on the folder's disk."""
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    if needed > (free := shutil.disk_usage(existing).free):
        need = f"The results need about {_format_bytes(needed)} of disk"
        raise InputError(f"{need}, but {_format_bytes(free)} is free; {advice}.")


def _format_bytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"
