"""The one way to show the user a warning or a note on progress.

Code that finds something to warn about before or during a run returns the text, so that it can be
recorded in summary.json. Whatever shows a warning calls `warn`.
"""

import contextlib
import inspect
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

_on_command_line = ContextVar("on_command_line", default=False)


def warn(*messages: str) -> None:
    """Show each distinct message: as a line on the command line, or else as a Python warning."""
    for message in dict.fromkeys(messages):
        if _on_command_line.get():
            inform(f"warning: {message}")
        else:
            warnings.warn(message, stacklevel=_depth_of_caller())


def inform(message: str) -> None:
    """Print a note on progress. It goes to standard error, so that results can be piped."""
    print(message, file=sys.stderr)


@contextlib.contextmanager
def printing_warnings() -> Iterator[None]:
    """Print warnings as plain lines, which the warning filters of a user's code cannot hide."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


def _depth_of_caller() -> int:
    """Return the `stacklevel` at which `warn` names the first line outside this package."""
    for depth, (frame, _) in enumerate(traceback.walk_stack(inspect.currentframe())):
        if frame.f_globals.get("__name__", "").partition(".")[0] != "nsm_bench":
            return depth
    return 1
