"""Turns between processes, with no wait that is both endless and silent."""

import contextlib
import errno
import functools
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
    except OSError as error:
        if error.errno != errno.ENOLCK:
            raise
        _warn_of_no_locks()
    try:
        yield
    finally:
        lock.release()


@functools.cache
def _warn_of_no_locks() -> None:
    advice = "do not let two commands write to one folder at once"
    print(f"warning: This file system gives no locks, so {advice}.", file=sys.stderr)
