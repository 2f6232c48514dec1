"""Writing a file so that a reader sees the old one or the whole new one, never a part.

A writer fills the first of NAME.partial, NAME.1.partial, … that no other one holds, and holds it by
a lock that dies with its process. So the next writer can tell what a killed one left, and clear it.
"""

import contextlib
import errno
import itertools
import json
import os
import stat
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

try:
    import fcntl
except ImportError:  # on Windows
    fcntl = None  # type: ignore[assignment]

NEXT = ".next"
ABANDONED_AFTER = 24 * 3600  # seconds without a change, where there are no locks to tell by

# What this process would have to take back if it were interrupted now.
_unfinished: list[Callable[[], None]] = []


@contextlib.contextmanager
def tidied_by(tidy: Callable[[], None]) -> Iterator[None]:
    """Like `finally`, but `abandon` can also run it."""
    _unfinished.append(tidy)
    try:
        yield
    finally:
        tidy()
        _unfinished.remove(tidy)


def abandon() -> None:
    for tidy in _unfinished[::-1]:
        with contextlib.suppress(OSError):
            tidy()


@contextlib.contextmanager
def replacing(path: Path, ending: str = "") -> Iterator[BinaryIO]:
    """The file takes its name, plus any ending, only when the block ends without an error.

    Links, the mode and the group stay, and a file that is read-only is refused.
    """
    try:
        if path.exists() and not path.is_file():  # a device or a pipe, which must not be replaced
            with open(path, "wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        partial, file = _claim(target)
        with file, tidied_by(lambda: _remove(partial, file)):
            yield file
            _settle(file)
            if not fcntl:
                file.close()  # Windows renames no open file
            partial.replace(f"{target}{ending}")
    except OSError as error:
        if not error.filename or str(error.filename).endswith(".partial"):
            error.filename = str(path)
        raise
    _sync_folder(target.parent)


@contextlib.contextmanager
def replacing_together(journal: Path) -> Iterator[Callable[[str], BinaryIO]]:
    """Opens files beside the journal, which are replaced all or none. The caller holds a lock.

    Each is written whole as NAME.next. Then the journal lists them, and from there on anyone can
    do the renaming.
    """
    names: list[str] = []

    def take_back() -> None:
        for name in [] if journal.exists() else names:
            Path(os.path.realpath(journal.parent / name) + NEXT).unlink(missing_ok=True)

    def opened(name: str) -> BinaryIO:
        names.append(name)
        return files.enter_context(replacing(journal.parent / name, NEXT))

    with tidied_by(take_back):
        with contextlib.ExitStack() as files:
            yield opened
        with replacing(journal) as file:
            file.write(json.dumps(names[::-1]).encode())
        finish_replacing(journal)


def finish_replacing(journal: Path) -> None:
    if journal.exists():
        for name in json.loads(journal.read_bytes()):
            target = os.path.realpath(journal.parent / name)
            with contextlib.suppress(FileNotFoundError):  # it has its name already
                os.replace(target + NEXT, target)
        _sync_folder(journal.parent)
        journal.unlink(missing_ok=True)


def _settle(file: BinaryIO) -> None:
    """Get the bytes onto the disk, which is also when a full disk may first say so."""
    file.flush()
    os.fsync(file.fileno())


def _claim(target: Path) -> tuple[Path, BinaryIO]:
    old = target.stat() if target.exists() else None
    if old and not (old.st_mode & 0o222 and os.access(target, os.W_OK)):
        raise PermissionError(errno.EACCES, "Will not replace a file that is read-only")
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
    for partial in itertools.takewhile(os.path.lexists, _partials(target)):
        _clear_if_abandoned(partial)
    for partial in _partials(target):
        try:
            file = os.fdopen(os.open(partial, flags, 0o600 if old else 0o666), "wb")
        except FileExistsError:
            continue
        # Until it is locked, another writer can take it for remains.
        if _lock(file) is not False and _is_named(file, partial):
            break
        file.close()
    if old:
        for owner in ((-1, old.st_gid), (old.st_uid, -1)):  # only root may give a file away
            with contextlib.suppress(OSError, AttributeError):
                os.chown(partial, *owner)
        with contextlib.suppress(OSError):  # some file systems have no modes
            partial.chmod(stat.S_IMODE(old.st_mode))
    return partial, file


def _partials(target: Path) -> Iterator[Path]:
    yield target.with_name(f"{target.name}.partial")
    for number in itertools.count(1):
        yield target.with_name(f"{target.name}.{number}.partial")


def _clear_if_abandoned(partial: Path) -> None:
    with contextlib.suppress(OSError), open(partial, "rb") as file:
        is_free = _lock(file)
        if is_free is None:
            is_free = time.time() - partial.stat().st_mtime > ABANDONED_AFTER
        if is_free:
            _remove(partial, file)


def _lock(file: BinaryIO) -> bool | None:
    """Whether it got the lock, or None if there are no locks here."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (OSError, AttributeError):
        return None
    return True


def _remove(partial: Path, file: BinaryIO) -> None:
    if _is_named(file, partial):  # once it has been renamed, the name may be another writer's
        partial.unlink(missing_ok=True)


def _is_named(file: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except (OSError, ValueError):
        return False


def _sync_folder(folder: Path) -> None:
    """A new name survives a power cut only after this. Not every system offers it."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
