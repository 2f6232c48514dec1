"""The error raised for bad input, and how any error becomes one line."""

import argparse
import csv
import difflib
import functools
import os
import site
import sys
import sysconfig
import traceback
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_FOLDERS = (os.path.dirname(__file__), *_LIBRARIES)
_LIBRARY_PREFIXES = ("<frozen", *(f"{folder}{os.sep}" for folder in _FOLDERS))


class InputError(ValueError):
    """Something the user can put right. The message is one line and names the cause."""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See --help.")


def did_you_mean(typed: str, known: Iterable[str]) -> str:
    """A sentence to append when one of the known words is close to what was typed."""
    by_lower_case = {word.lower(): word for word in known}
    close = difflib.get_close_matches(typed.lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[close[0]]}?" if close else ""


def is_library_file(file: str) -> bool:
    """Return whether the file belongs to Python, to this package or to an installed distribution.

    Distributions can be anywhere on `sys.path`, as with environment modules on a cluster or
    `pip install --target`. The sources of an editable install are the user's.
    """
    if file.startswith(_LIBRARY_PREFIXES):
        return True
    path = Path(os.path.abspath(file))
    roots = {Path(os.path.abspath(entry)) for entry in sys.path}.intersection(path.parents)
    return any(
        root.name in ("site-packages", "dist-packages")
        or path.relative_to(root).as_posix() in _files_installed_in(root)
        for root in roots
    )


@functools.cache
def _files_installed_in(directory: Path) -> frozenset[str]:
    """Return the relative paths that the distributions in the directory list as theirs."""
    files: set[str] = set()
    for record in directory.glob("*.dist-info/RECORD"):
        with suppress(OSError, ValueError, csv.Error), record.open(encoding="utf-8") as lines:
            files.update(row[0] for row in csv.reader(lines) if row)
    return frozenset(files)


def describe_error(error: BaseException) -> str:
    """The cause and, if it arose in the user's own code, the file and line."""
    message = " ".join(str(error).split())
    if isinstance(error, InputError):
        return message
    if isinstance(error, MemoryError):
        return "Out of memory; lower rounds, n, samples or the delay."
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not is_library_file(frame.filename)]
    place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror + (f": {error.filename}" if error.filename else "") + place
    return f"{type(error).__name__}: {message}{place}"
