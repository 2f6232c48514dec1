"""File locks that keep processes from writing to the same place at once."""

import contextlib
import errno
import functools
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from nsm_bench.support.messages import inform, warn


@contextlib.contextmanager
def locked(path: Path, task: str, patience: float = 1) -> Iterator[None]:
    """Hold the lock file `path` during the block, waiting as long as another process has it.

    After `patience` seconds, print that we wait for a process that is doing `task`, such as
    "writing sweep.csv". The note names the file because, on systems without flock, a killed process
    can leave its lock behind. If the file system has no locks at all, warn and go on.
    """
    lock = FileLock(path)
    try:
        lock.acquire(timeout=patience, poll_interval=0.005)
    except Timeout:
        inform(f"Waiting for another process that is {task}; if there is none, delete {path}.")
        lock.acquire()
    except OSError as error:
        if error.errno != errno.ENOLCK:
            raise
        _warn_of_no_locks()
    try:
        yield
    finally:
        lock.release()


class TemporaryLock:
    """A lock that shows that a running process uses `path`. Its file is deleted on release."""

    def __init__(self, path: Path) -> None:
        self._file = Path(f"{path}.lock")
        self._lock = FileLock(self._file, thread_local=False)  # Ctrl-C releases it in a thread

    def try_to_acquire(self) -> bool:
        """Take the lock and return True, or False if it is held or locks are unsupported."""
        try:
            self._lock.acquire(blocking=False)
        except OSError:
            return False
        return True

    def release(self) -> None:
        self._lock.release()
        with contextlib.suppress(OSError):
            self._file.unlink()


@functools.cache
def _warn_of_no_locks() -> None:
    warn("This file system has no locks, so do not let two commands write to one folder at once.")
