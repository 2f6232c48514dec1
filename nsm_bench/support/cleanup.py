"""Clean-up actions that also run after Ctrl-C, which ends the process without an exception."""

import contextlib
from collections.abc import Callable, Iterator

_pending: list[Callable[[], None]] = []


@contextlib.contextmanager
def cleaning_up(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` when the block ends, or earlier if `run_pending_cleanups` is called."""
    _pending.append(action)
    try:
        yield
    finally:
        action()
        _pending.remove(action)


def run_pending_cleanups() -> None:
    """Call the action of every `cleaning_up` block that is still open, the innermost first."""
    for action in _pending[::-1]:
        with contextlib.suppress(OSError):
            action()
