"""Turns between processes, with no wait that is both endless and silent."""

import contextlib
import errno
import functools
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from nsm_bench.support.messages import inform, warn


@contextlib.contextmanager
def locked(path: Path, task: str, patience: float = 1) -> Iterator[None]:
    """Hold the lock. Where there is no flock, a killed process can leave its lock behind."""
    lock = FileLock(path)
    try:
        lock.acquire(timeout=patience, poll_interval=0.005)
    except Timeout:
        waiting = f"Waiting for another process that is {task}; if there is none, delete {path}."
        inform(waiting)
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
        """Return False if another process holds it, or if the file system has no locks."""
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
    advice = "do not let two commands write to one folder at once"
    warn(f"This file system gives no locks, so {advice}.")
