"""The processes that we start: garbage collection, Ctrl-C and pre-emption."""

import atexit
import contextlib
import functools
import gc
import signal
import traceback
from collections.abc import Iterator


@functools.cache
def collect_garbage_rarely() -> None:
    """At Python's usual pace, scanning the libraries' objects would cost each process seconds."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # and so does the last scan, on the way out


@contextlib.contextmanager
def workers_deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal signals joblib's workers too, and each would print a traceback.

    They inherit the mask set here. joblib's helper processes would lift it, so they start first.
    """
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as joblibs_tracker

    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()
    joblibs_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def raise_if_preempted(error: BaseException) -> None:
    """Then the job is already back in the queue. A user's own `sys.exit` is only a failure."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    raised_in = frames[-1].f_globals.get("__name__", "")
    if isinstance(error, SystemExit) and raised_in.startswith("submitit."):
        raise error
