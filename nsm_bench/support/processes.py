"""The processes that we start: garbage collection, Ctrl-C and pre-emption."""

import atexit
import contextlib
import functools
import gc
import signal
import time
import traceback
from collections.abc import Iterator

import psutil


@functools.cache
def collect_garbage_rarely() -> None:
    """At Python's usual pace, scanning the libraries' objects would cost each process seconds."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # and so does the last scan, on the way out


@contextlib.contextmanager
def block_sigint_in_workers() -> Iterator[None]:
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


@functools.cache
def process_start_time() -> float:
    """When this process began, on the clock of the files' time stamps."""
    start = psutil.Process().create_time()
    if not hasattr(time, "CLOCK_BOOTTIME"):
        return float(start)
    # On Linux, psutil counts whole ticks from a time of booting that is cut to the second.
    booted, tick = time.time() - time.clock_gettime(time.CLOCK_BOOTTIME), 0.01
    return float(start - psutil.boot_time() + booted + tick)


def is_stop_by_cluster(error: BaseException) -> bool:
    """Return whether submitit raised the error, on pre-emption or at the job's time limit."""
    frames = traceback.walk_tb(error.__traceback__)
    modules = (frame.f_globals.get("__name__") for frame, _ in frames)
    return "submitit.core.job_environment" in modules  # the home of its signal handler


def raise_if_preempted(error: BaseException | None) -> None:
    """Stop the whole job if the cluster caused the error. Any other error fails only one run.

    submitit raises from a signal handler, so the user's code or ours may have wrapped its error.
    """
    while error:
        if is_stop_by_cluster(error):
            raise error from None
        error = error.__context__
