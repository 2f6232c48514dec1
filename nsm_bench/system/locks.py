"""Turns between processes, with no wait that is both endless and silent."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout


@contextlib.contextmanager
def locked(path: Path, task: str, patience: float = 1) -> Iterator[None]:
    """Hold the lock. Where there is no flock, a killed process can leave its lock behind."""
    lock = FileLock(path)
    try:
        lock.acquire(timeout=patience, poll_interval=0.005)
    except Timeout:
        waiting = f"Waiting for another process that is {task}; if there is none, delete {path}."
        print(waiting, file=sys.stderr)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
