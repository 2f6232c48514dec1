"""Settings for the processes that we start: garbage collection and Ctrl-C."""

import atexit
import contextlib
import functools
import gc
import signal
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
