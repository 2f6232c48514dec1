"""Memory and disk: what would run out of them later is refused at once."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

import psutil

from nsm_bench.errors import InputError

_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def available_memory() -> int:
    """psutil reports the host's memory, also inside a container or a Slurm job."""
    limits = [psutil.virtual_memory().available]
    for file in _limit_files():
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return min(limits)


def _limit_files() -> Iterator[Path]:
    """The files that limit this process's control group and its parents, in cgroup v1 or v2."""
    if not _OWN_GROUPS.exists():
        return
    for line in _OWN_GROUPS.read_text().splitlines():
        _, controllers, name = line.split(":", 2)
        own = Path(name.lstrip("/"))
        for group in (own, *own.parents):
            if not controllers:
                yield _GROUPS / group / "memory.max"
            elif "memory" in controllers.split(","):
                yield _GROUPS / "memory" / group / "memory.limit_in_bytes"


def require_memory(needed: float, what: str, advice: str) -> None:
    _require(needed, available_memory(), f"{what} needs about {{}} of memory", advice)


def require_disk(needed: float, folder: Path, advice: str) -> None:
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    _require(needed, shutil.disk_usage(existing).free, "The results need about {} of disk", advice)


def _require(needed: float, free: float, need: str, advice: str) -> None:
    if needed > free:
        raise InputError(
            f"{need.replace('{}', _size(needed))}, but {_size(free)} is free; {advice}."
        )


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.1f} MB"
