"""The error raised for bad input, and how any error becomes one line."""

import argparse
import difflib
import os
import site
import sysconfig
import traceback
from collections.abc import Iterable
from typing import NoReturn

_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_FOLDERS = (os.path.dirname(__file__), *_LIBRARIES)
NOT_THE_USERS = ("<frozen", *(f"{folder}{os.sep}" for folder in _FOLDERS))  # how such paths begin


class InputError(ValueError):
    """Something the user can put right. The message is one line and names the cause."""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See --help.")


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A sentence to append when one of the known words is close to what was typed."""
    by_lower_case = {word.lower(): word for word in known}
    close = difflib.get_close_matches(typed.lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[close[0]]}?" if close else ""


def one_line(error: BaseException) -> str:
    """The cause and, if it arose in the user's own code, the file and line."""
    message = " ".join(str(error).split())
    if isinstance(error, InputError):
        return message
    if isinstance(error, MemoryError):
        return "Out of memory; lower rounds, n, samples or the delay."
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(NOT_THE_USERS)]
    place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror + (f": {error.filename}" if error.filename else "") + place
    return f"{type(error).__name__}: {message}{place}"
