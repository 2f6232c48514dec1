"""Progress bars. They appear only once work has gone on for a while, and then vanish."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from tqdm import tqdm

POLL_SECONDS = 0.5

# tqdm's own lock is a semaphore, which a killed process would leak.
tqdm.set_lock(threading.RLock())


def progress_bar(total: int, unit: str, phase: str = "") -> tqdm:
    """Return a bar on standard error that counts `total` units, labelled with `phase`."""
    # Update rarely if the output goes to a file.
    delay, interval = (1, 0.1) if sys.stderr.isatty() else (5, 5)
    return tqdm(
        desc=phase,
        total=total,
        unit=unit,
        unit_scale=total > 9999,
        delay=delay,
        mininterval=interval,
        miniters=0,
        leave=False,
    )


@contextlib.contextmanager
def rounds_progress_bar(total: int) -> Iterator[Callable[[int, str], None]]:
    """Show a bar of `total` rounds, and yield a function `advance(rounds, note)` that moves it."""
    with progress_bar(total, " rounds") as bar:

        def advance(rounds: int, note: str) -> None:
            bar.set_postfix_str(note, refresh=False)
            bar.update(rounds)

        yield advance


@contextlib.contextmanager
def log_progress(log: Path) -> Iterator[Callable[[int], None]]:
    """Yield a function with which a worker reports how many more rounds it has run.

    The counts are appended to the file `log`, which `show_logged_progress` reads.
    """
    unreported, reported_at = 0, time.monotonic()

    def advance(rounds: int, flush: bool = False) -> None:
        nonlocal unreported, reported_at
        unreported += rounds
        if flush or time.monotonic() > reported_at + POLL_SECONDS:
            with contextlib.suppress(OSError), log.open("a") as file:
                file.write(f"{unreported}\n")
            unreported, reported_at = 0, time.monotonic()

    yield advance
    advance(0, flush=True)


@contextlib.contextmanager
def show_logged_progress(log: Path, total: int, phase: str) -> Iterator[None]:
    """Show a bar of the rounds that workers on any machine report to `log` during the block."""
    stop = threading.Event()

    def watch() -> None:
        with file, progress_bar(total, " rounds", phase) as bar:
            while not stop.wait(POLL_SECONDS):
                new_rounds = sum(int(word) for word in file.read().split() if word.isdigit())
                bar.update(min(new_rounds, total - bar.n))  # a restarted job counts twice

    file, watcher = log.open("w+"), threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join()
