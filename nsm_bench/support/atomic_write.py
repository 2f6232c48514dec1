"""Replace files atomically, so that a reader sees the old file or the complete new one.

The new content goes to a file whose name ends in .partial, which is renamed when it is complete.
"""

import contextlib
import errno
import glob
import itertools
import json
import os
import platform
import re
import shutil
import time
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import psutil

from nsm_bench.support.processes import cleaning_up

PARTIAL = ".partial"
ABANDONED_AFTER = 24 * 3600  # seconds; used when the writer ran on another machine

# A partial file is named after its machine and process, to tell whether its writer is alive.
_MACHINE = f"{zlib.crc32(platform.node().encode()) % 16**5:05x}"
_serial_numbers = itertools.count()


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Open a new file that replaces `path` if the block ends without an error.

    Symbolic links, the mode and the group are preserved, and a read-only file is refused.
    """
    with naming_in_errors(path):
        if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
            with open(path, "wb") as stream:
                yield stream
            return
        check_replaceable(path)
        target = Path(os.path.realpath(path))
        _remove_abandoned_files(target)
        partial = Path(f"{target}.{_MACHINE}-{os.getpid()}-{next(_serial_numbers)}{PARTIAL}")
        with cleaning_up(lambda: partial.unlink(missing_ok=True)):
            with open(partial, "wb") as file:
                copy_permissions(target, partial)
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(partial, target)
    _sync_directory(target.parent)


def replace_together(journal: Path, names: Sequence[str], obsolete: Sequence[str]) -> None:
    """Rename each NAME.partial beside the journal to NAME, and delete the `obsolete` files.

    Once the journal lists these steps, any process can complete them with `finish_replacing`, so
    they happen all together or not at all. The caller must hold the directory's lock.
    """
    with atomic_write(journal) as file:
        file.write(json.dumps({"replace": names, "delete": obsolete}).encode())
    finish_replacing(journal)


def finish_replacing(journal: Path) -> None:
    """Complete the steps that the journal lists, if it exists, and delete it."""
    if not journal.exists():
        return
    steps = json.loads(journal.read_bytes())
    is_old_format = isinstance(steps, list)  # which lists files that wait as NAME.next
    for name in steps if is_old_format else steps["replace"]:
        target = os.path.realpath(journal.parent / name)
        source = f"{target}.next" if is_old_format else f"{journal.parent / name}{PARTIAL}"
        if os.path.exists(source):  # otherwise it has been renamed already
            shutil.move(source, target)  # a link may lead to another file system
    for name in [] if is_old_format else steps["delete"]:
        (journal.parent / name).unlink(missing_ok=True)
    _sync_directory(journal.parent)
    journal.unlink(missing_ok=True)


@contextlib.contextmanager
def naming_in_errors(path: Path) -> Iterator[None]:
    """Make an OSError in the block name `path`, if it names no file or only a partial file.

    The error for a full disk, for example, names no file.
    """
    try:
        yield
    except OSError as error:
        if error.errno and (not error.filename or str(error.filename).endswith(PARTIAL)):
            error.filename = str(path)
        raise


def check_replaceable(path: Path) -> None:
    """Raise PermissionError if `path` exists and is read-only."""
    if path.exists() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "Will not replace a file that is read-only", str(path))


def copy_permissions(old: Path, new: Path) -> None:
    """Give `new` the group, owner and mode of `old`, as far as the system allows."""
    with contextlib.suppress(OSError):  # there may be no old file, or no modes on this file system
        status = old.stat()
        for owner in ((-1, status.st_gid), (status.st_uid, -1)):  # only root may change the owner
            with contextlib.suppress(OSError, AttributeError):
                os.chown(new, *owner)
        shutil.copymode(old, new)


def _remove_abandoned_files(target: Path) -> None:
    """Delete the partial files of `target` whose writers were killed."""
    pattern = re.escape(target.name) + r"(?:\.(\w{5})-(\d+)-\d+|\.\d+)?" + re.escape(PARTIAL)
    for file in target.parent.glob(f"{glob.escape(target.name)}*{PARTIAL}"):
        with contextlib.suppress(OSError):
            if match := re.fullmatch(pattern, file.name):
                has_ended = match[1] == _MACHINE and not psutil.pid_exists(int(match[2]))
                if has_ended or time.time() - file.stat().st_mtime > ABANDONED_AFTER:
                    file.unlink()


def _sync_directory(directory: Path) -> None:
    """Make a rename survive a power cut, on the systems that offer this."""
    with contextlib.suppress(OSError):
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
