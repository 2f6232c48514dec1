"""The error raised for bad input, and the functions that describe any error in one line."""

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
_LIBRARY_FOLDERS = (os.path.dirname(__file__), *_LIBRARIES)
_LIBRARY_PREFIXES = ("<frozen", *(f"{folder}{os.sep}" for folder in _LIBRARY_FOLDERS))


class InputError(ValueError):
    """The error raised for input that the caller can correct.

    Examples are an unknown key, a value out of range, a table that cannot be read, and a custom
    learner that lacks a required method. The message is one line that names the cause. The command
    line prints it without a traceback, and exits with a non-zero status.

    See Also
    --------
    ValueError : The base class, so ``except ValueError`` catches this error too.

    Examples
    --------
    >>> import nsm_bench
    >>> try:
    ...     nsm_bench.run("doagd", rounds=0)
    ... except nsm_bench.InputError as error:
    ...     print(error)
    rounds=0 is not allowed: expected a whole number from 1 to 1,000,000,000.
    """


class ArgumentParser(argparse.ArgumentParser):
    """An argument parser that raises InputError instead of printing its usage and exiting."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See --help.")


def did_you_mean(typed: str, known: Iterable[str]) -> str:
    """Return " Did you mean X?" if a known word X is close to the typed one, or else ""."""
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
    """Return one line with the error's cause and, if it came from a user's code, file and line."""
    message = " ".join(str(error).split())
    if isinstance(error, InputError):
        return message
    if isinstance(error, MemoryError):
        return "Out of memory; lower rounds, n, samples or the delay."
    frames = traceback.extract_tb(error.__traceback__)
    user_frames = [frame for frame in frames if not is_library_file(frame.filename)]
    place = f" ({user_frames[-1].filename}, line {user_frames[-1].lineno})" if user_frames else ""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror + (f": {error.filename}" if error.filename else "") + place
    return f"{type(error).__name__}: {message}{place}"
