"""Run experiments into their directories, and save their finished seeds along the way.

`resuming` decides which seeds are missing. Next, `runner/seed_loop.py` runs those seeds, and passes
their rows to a `RunWriter`, which writes the files.
"""

import functools
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from nsm_bench.config.resolve import ResolvedConfig
from nsm_bench.config.resource_estimates import FEWER_ROWS_ADVICE, check_memory, estimate_csv_bytes
from nsm_bench.game.hindsight import ProgressCallback
from nsm_bench.runner.resuming import ResumePlan, plan_resume
from nsm_bench.runner.run_writer import RunWriter
from nsm_bench.runner.seed_loop import ActiveRun, run_seeds
from nsm_bench.storage.checkpoint import CHECKPOINT_FILE
from nsm_bench.storage.summary import JOURNAL_FILE, LOCK_FILE, read_summary
from nsm_bench.support.atomic_write import finish_replacing
from nsm_bench.support.locks import locked
from nsm_bench.support.messages import inform
from nsm_bench.support.processes import cleaning_up, raise_if_preempted
from nsm_bench.support.resources import require_disk

# Seconds between checkpoints. Within these bounds, saving takes this share of the time.
SHORTEST_INTERVAL, LONGEST_INTERVAL = 3, 30
CHECKPOINT_SHARE_OF_TIME = 0.02

Runner = Callable[[Mapping[Path, ResolvedConfig], ProgressCallback], dict[Path, BaseException]]


def run_into_directory(
    folder: Path, resolved: ResolvedConfig, progress: ProgressCallback, runner: Runner | None = None
) -> tuple[dict[str, Any], bool]:
    """Run one experiment. Return its summary, and whether a finished run was reused.

    Any missing seeds are run by `run_together`, below. The command line passes a `runner` that sets
    up Hydra's logging and callbacks, and then calls `run_together` too.
    """
    plan = prepare_run(folder, resolved)
    if plan.summary and not plan.remaining_experiment:
        return plan.summary, True
    if plan.is_checkpoint:
        inform(f"Continuing an interrupted run: {plan.reason}.")
    if errors := (runner or run_together)({folder: resolved}, progress):
        raise errors[folder]
    return read_summary(folder), False


def prepare_run(folder: Path, resolved: ResolvedConfig) -> ResumePlan:
    """Find out what is left to run, and check that memory and disk suffice for it.

    A command calls this once for each run. So overwrite=true discards the checkpoint of an earlier
    command, but a job that is started again after pre-emption continues from its own.
    """
    if resolved.experiment.overwrite:
        (folder / CHECKPOINT_FILE).unlink(missing_ok=True)
    plan = plan_resume(folder, resolved)
    if plan.remaining_experiment:
        check_memory(resolved.experiment)
        require_disk(estimate_csv_bytes(resolved.experiment), folder, FEWER_ROWS_ADVICE)
    return plan


def run_together(
    runs: Mapping[Path, ResolvedConfig],
    progress: ProgressCallback,
    scratch: Path | None = None,
    before_seed: Callable[[Path], None] = lambda folder: None,
) -> dict[Path, BaseException]:
    """Run several experiments, each into its directory, and return the errors of those that fail.

    Runs that face the same losses share them. The processes of a sweep share S* through the
    directory `scratch`. `before_seed` is called with a run's directory before each of its seeds.
    """
    errors: dict[Path, BaseException] = {}
    active: dict[Path, tuple[ActiveRun, RunWriter]] = {}
    saver = _CheckpointSaver(active)
    with ExitStack() as all_folders:
        cleanups = {folder: all_folders.enter_context(ExitStack()) for folder in runs}
        for folder in sorted(runs):  # or two processes might each hold a lock that the other needs
            with _collecting_error(errors, folder):
                folder.mkdir(parents=True, exist_ok=True)
                cleanups[folder].enter_context(locked(folder / LOCK_FILE, f"writing to {folder}"))
                finish_replacing(folder / JOURNAL_FILE)
                plan = plan_resume(folder, runs[folder])
                if plan.remaining_experiment:
                    writer = RunWriter(folder, runs[folder], plan)
                    cleanups[folder].enter_context(cleaning_up(writer.discard_unsaved))
                    writer.start()
                    run = ActiveRun(plan.remaining_experiment, writer.add_rows, saver.save_if_due)
                    run.before_seed = functools.partial(before_seed, folder)
                    active[folder] = run, writer
        run_seeds([run for run, _ in active.values()], progress, scratch)
        for folder, (run, writer) in active.items():
            with _collecting_error(errors, folder), cleanups[folder]:
                writer.finish(run.results_or_raise())
    return errors


class _CheckpointSaver:
    """Saves checkpoints of all the runs in one process, at intervals and only between seeds."""

    def __init__(self, runs: Mapping[Path, tuple[ActiveRun, RunWriter]]) -> None:
        self._runs = runs
        self._due_at = time.monotonic() + SHORTEST_INTERVAL

    def save_if_due(self) -> None:
        """Save every run's finished seeds if a checkpoint is due, and schedule the next one."""
        started = time.monotonic()
        if started < self._due_at:
            return
        for run, writer in self._runs.values():
            if not run.error:  # a run that failed has written part of a seed
                try:
                    writer.save_checkpoint(run.results)
                except OSError as error:
                    run.error = error
        now = time.monotonic()
        interval = max((now - started) / CHECKPOINT_SHARE_OF_TIME, SHORTEST_INTERVAL)
        self._due_at = now + min(interval, LONGEST_INTERVAL)


@contextmanager
def _collecting_error(errors: dict[Path, BaseException], folder: Path) -> Iterator[None]:
    """Store an error of the block in `errors[folder]`. Only pre-emption is raised again."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise_if_preempted(error)
        errors[folder] = error
