"""Choose the directory of a run or a sweep, so that an interrupted command can be repeated.

Without `out`, a command gets a new directory under results/. While it runs, a marker file there
identifies it. If it is interrupted, the marker stays, and the same command finds it later.
"""

import contextlib
import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from nsm_bench.config.resolve import ResolvedConfig
from nsm_bench.storage.checkpoint import CHECKPOINT_FILE
from nsm_bench.storage.files import display_path, results_folder
from nsm_bench.storage.summary import SUMMARY_JSON, encode_json
from nsm_bench.support.locks import TemporaryLock
from nsm_bench.support.messages import inform
from nsm_bench.support.processes import cleaning_up


@contextlib.contextmanager
def output_directory(out: str | None, runs: Iterable[ResolvedConfig]) -> Iterator[Path]:
    """Yield `out`, or the directory in which these runs were interrupted, or else a new one."""
    if out:
        with results_folder(out) as directory:
            yield directory
        return
    digest = hashlib.sha256(encode_json([run.recorded for run in runs])).hexdigest()[:16]
    marker_name = f".unfinished-{digest}"
    interrupted, lock = _claim_interrupted_directory(marker_name)
    with results_folder(interrupted) as directory:
        marker = directory / marker_name
        if not lock:
            lock = TemporaryLock(marker)
            if lock.try_to_acquire():
                marker.touch()
        worth_continuing = [CHECKPOINT_FILE, SUMMARY_JSON]

        def release() -> None:
            if not any(any(directory.rglob(name)) for name in worth_continuing):
                marker.unlink(missing_ok=True)
            lock.release()

        with cleaning_up(release):
            yield directory
            worth_continuing = [CHECKPOINT_FILE]  # a job that reached its time limit leaves one


def _claim_interrupted_directory(marker_name: str) -> tuple[str | None, TemporaryLock | None]:
    """Lock the newest directory that has this marker and in which no command is running.

    Return the directory and its lock, or (None, None) if there is no such directory.
    """
    for marker in sorted(Path("results").absolute().glob(f"*/{marker_name}"), reverse=True):
        lock = TemporaryLock(marker)
        if lock.try_to_acquire():
            if marker.exists():
                path = display_path(marker.parent)
                inform(f"This command was interrupted, and continues in {path}.")
                return str(marker.parent), lock
            lock.release()
    return None, None
