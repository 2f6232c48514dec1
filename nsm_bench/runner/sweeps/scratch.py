"""The temporary directory through which a sweep and its workers exchange files."""

import contextlib
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from nsm_bench.support.locks import TemporaryLock
from nsm_bench.support.processes import cleaning_up


@contextlib.contextmanager
def scratch_directory(parent: Path) -> Iterator[Path]:
    """Create a temporary directory in `parent`, and delete those that killed commands left."""
    for leftover in parent.glob(".jobs-" + "[a-z0-9_]" * 8):
        if (lock := TemporaryLock(leftover)).try_to_acquire():
            _remove_and_unlock(leftover, lock)
    directory = parent / f".jobs-{secrets.token_hex(4)}"
    lock = TemporaryLock(directory)
    lock.try_to_acquire()  # this fails only where there are no locks, and then nobody deletes it
    with cleaning_up(lambda: _remove_and_unlock(directory, lock)):
        directory.mkdir()
        yield directory


def _remove_and_unlock(directory: Path, lock: TemporaryLock) -> None:
    shutil.rmtree(directory, ignore_errors=True)
    lock.release()
