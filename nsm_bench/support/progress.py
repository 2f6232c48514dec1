"""Progress bars. They appear only once work has gone on for a while, and then vanish."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from tqdm import tqdm

POLL = 0.5  # seconds

# tqdm's own lock is a semaphore, which a killed process would leak.
tqdm.set_lock(threading.RLock())


def progress_bar(total: int, unit: str, phase: str = "") -> tqdm:
    # A log file needs only a rare sign of life.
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
    with progress_bar(total, " rounds") as shown:

        def advance(rounds: int, note: str) -> None:
            shown.set_postfix_str(note, refresh=False)
            shown.update(rounds)

        yield advance


@contextlib.contextmanager
def log_progress(log: Path) -> Iterator[Callable[[int], None]]:
    """For a worker: add the rounds that it plays to the log that `show_logged_progress` reads."""
    unreported, reported_at = 0, time.monotonic()

    def advance(rounds: int, at_once: bool = False) -> None:
        nonlocal unreported, reported_at
        unreported += rounds
        if at_once or time.monotonic() > reported_at + POLL:
            with contextlib.suppress(OSError), log.open("a") as file:
                file.write(f"{unreported}\n")
            unreported, reported_at = 0, time.monotonic()

    yield advance
    advance(0, at_once=True)


@contextlib.contextmanager
def show_logged_progress(log: Path, total: int, phase: str) -> Iterator[None]:
    """Count the rounds as they are played, by whichever process or machine."""
    stop = threading.Event()

    def watch() -> None:
        with file, progress_bar(total, " rounds", phase) as shown:
            while not stop.wait(POLL):
                played = sum(int(word) for word in file.read().split() if word.isdigit())
                shown.update(min(played, total - shown.n))  # a lost job is played twice

    file, watcher = log.open("w+"), threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join()
