"""Process-wide concerns: thread locks, garbage collection, Ctrl-C, start time and pre-emption."""

import atexit
import contextlib
import functools
import gc
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator

import psutil

# A thread that needs both of these locks must take RUN_LOCK first.

# Held while we change the global random generators, the import system or the BLAS thread limit.
# A user's code relies on these throughout a run, so the runs of one process take turns.
RUN_LOCK = threading.RLock()

# Held while we use Hydra's singletons, or parse a user's files: in some releases of Python 3.11,
# `ast.parse` fails if two threads call it at once.
CONFIG_LOCK = threading.RLock()

_pending_cleanups: list[Callable[[], None]] = []


@contextlib.contextmanager
def cleaning_up(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` when the block ends, or earlier if `run_pending_cleanups` is called.

    Ctrl-C ends the process without an exception, so a plain `finally` would not run.
    """
    _pending_cleanups.append(action)
    try:
        yield
    finally:
        action()
        _pending_cleanups.remove(action)


def run_pending_cleanups() -> None:
    """Call the action of every `cleaning_up` block that is still open, the innermost first."""
    for action in _pending_cleanups[::-1]:
        with contextlib.suppress(OSError):
            action()


@functools.cache
def collect_garbage_rarely() -> None:
    """Make the garbage collector run rarely, and skip its final scan at exit.

    At Python's usual pace, scanning the libraries' objects would cost each process seconds.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


@contextlib.contextmanager
def block_sigint_in_workers() -> Iterator[None]:
    """Make the worker processes that are started inside the block ignore Ctrl-C.

    A terminal signals joblib's workers too, and each would print a traceback. They inherit the
    signal mask set here. Starting a resource tracker would reset the mask, so the trackers start
    first.
    """
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as joblib_tracker

    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()
    joblib_tracker.ensure_running()
    old_mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, old_mask)


@functools.cache
def process_start_time() -> float:
    """Return when this process started, comparable with the modification times of files."""
    start = psutil.Process().create_time()
    if not hasattr(time, "CLOCK_BOOTTIME"):
        return float(start)
    # On Linux, psutil counts whole ticks from a boot time that is rounded down to the second.
    booted, tick = time.time() - time.clock_gettime(time.CLOCK_BOOTTIME), 0.01
    return float(start - psutil.boot_time() + booted + tick)


def is_stop_by_cluster(error: BaseException) -> bool:
    """Return whether submitit raised the error, on pre-emption or at the job's time limit."""
    frames = traceback.walk_tb(error.__traceback__)
    modules = (frame.f_globals.get("__name__") for frame, _ in frames)
    return "submitit.core.job_environment" in modules  # where its signal handler is defined


def raise_if_preempted(error: BaseException | None) -> None:
    """Stop the whole job if the cluster caused the error. Any other error fails only one run.

    submitit raises from a signal handler, so the user's code or ours may have wrapped its error.
    """
    while error:
        if is_stop_by_cluster(error):
            raise error from None
        error = error.__context__
