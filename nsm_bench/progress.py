"""Progress bars. They appear only once work has gone on for a while, and then vanish."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from tqdm import tqdm

# tqdm's own lock is a semaphore, which a killed process would leak.
tqdm.set_lock(threading.RLock())


def bar(total: int, unit: str, phase: str = "") -> tqdm:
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
def counting_rounds(total: int) -> Iterator[Callable[[int, str], None]]:
    with bar(total, " rounds") as shown:

        def advance(rounds: int, note: str) -> None:
            shown.set_postfix_str(note, refresh=False)
            shown.update(rounds)

        yield advance


@contextlib.contextmanager
def watching_files(files: Sequence[Path], phase: str) -> Iterator[None]:
    """Count the files as they are written, by whichever process or machine."""
    began, stop = time.time(), threading.Event()

    def is_new(file: Path) -> bool:
        with contextlib.suppress(OSError):
            return file.stat().st_mtime >= began
        return False

    def watch() -> None:
        with bar(len(files), " runs", phase) as shown:
            while not stop.wait(0.5):
                shown.update(sum(map(is_new, files)) - shown.n)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join()
