"""Run a bundle of a sweep in a worker process, which reads it from the scratch directory.

Next, `run_together` in `runner/run_directory.py` runs it, as it does a single run.
"""

import contextlib
import importlib
import multiprocessing
import os
import pickle
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import cloudpickle
from omegaconf import DictConfig

from nsm_bench.config.experiment import Experiment
from nsm_bench.config.hydra_launching import current_job_number
from nsm_bench.errors import describe_error
from nsm_bench.game.global_random import GlobalRandom
from nsm_bench.game.hindsight import ProgressCallback
from nsm_bench.runner.run_directory import run_together
from nsm_bench.runner.seed_loop import run_single
from nsm_bench.runner.sweeps.jobs import Outcome, Task
from nsm_bench.storage.summary import read_summary
from nsm_bench.support.messages import printing_warnings
from nsm_bench.support.processes import collect_garbage_rarely, is_stop_by_cluster
from nsm_bench.support.progress import log_progress
from nsm_bench.support.user_imports import importing_from, unload_outdated_modules

ROUNDS_LOG = "rounds"
TIME_LIMIT = (
    "The job reached its time limit. Repeat the command to continue from the saved seeds, "
    "or raise hydra.launcher.timeout_min."
)


def prepare_worker() -> None:
    """Make a new worker import the slow libraries, before it has a job."""
    collect_garbage_rarely()
    importlib.import_module("nsm_bench.support.jit.compiler")


def warm_compile_cache(experiment: Experiment) -> None:
    """Run two rounds of the experiment, which compiles and caches all the code that it needs.

    Errors are ignored, since the real run will report them.
    """
    with contextlib.suppress(Exception):
        run_single(replace(experiment, rounds=2, repeats=1), lambda rows: None, _exit_if_orphaned)


def pack_bundle(bundle: Sequence[Task], shared: Path) -> bytes:
    """Serialise a bundle for a worker, with the directory through which S* is shared.

    The text of the user's files is included, as they may be edited before a worker needs them.
    """
    texts = {path: text for task in bundle for path, text in task.missing.source_texts.items()}
    return pickle.dumps((texts, cloudpickle.dumps(bundle), shared.absolute()))


def _unpack_bundle(content: bytes) -> tuple[list[Task], Path]:
    """Return the tasks and the directory from `pack_bundle`, with the user's code as packed."""
    texts, bundle, shared = pickle.loads(content)
    unload_outdated_modules(texts)
    with importing_from(texts), GlobalRandom():
        return list(pickle.loads(bundle)), shared


@printing_warnings()
def run_bundle(scratch: Path, config: DictConfig) -> list[Outcome]:
    """Run the bundle of the current Hydra job, and return an outcome for each of its tasks.

    If the bundle fails as a whole, return one outcome for all. The start and the outcomes are also
    recorded in `scratch`, in case the death of another process aborts the launch. Hydra passes
    `config`, which is not needed.
    """
    collect_garbage_rarely()
    file = scratch / current_job_number()
    file.with_suffix(".started").touch()
    try:
        bundle, shared = _unpack_bundle(file.read_bytes())
    except Exception as error:
        return [Outcome("failed", cause=describe_error(error))]
    with log_progress(scratch / ROUNDS_LOG) as report:

        def progress(rounds: int, note: str) -> None:
            _exit_if_orphaned()
            report(rounds)

        outcomes = _run_tasks(bundle, progress, shared)
    file.with_suffix(".partial").write_bytes(cloudpickle.dumps(outcomes))
    file.with_suffix(".partial").replace(file.with_suffix(".outcome"))
    return outcomes


def _run_tasks(bundle: list[Task], progress: ProgressCallback, scratch: Path) -> list[Outcome]:
    """Run the tasks together, and return their outcomes, or a single failure at the time limit."""
    try:
        errors = run_together({task.folder: task.resolved for task in bundle}, progress, scratch)
    except Exception as error:
        if not is_stop_by_cluster(error):
            raise
        return [Outcome("failed", cause=TIME_LIMIT)]
    # A job found finished here was finished by an earlier attempt of this same sweep.
    return [
        Outcome("failed", cause=describe_error(errors[task.folder]))
        if task.folder in errors
        else Outcome("done", read_summary(task.folder))
        for task in bundle
    ]


def _exit_if_orphaned(*progress: object) -> None:
    """End this worker if its sweep was killed, so that its locks do not block the next attempt.

    The arguments are ignored. They let this function serve as a progress callback.
    """
    parent = multiprocessing.parent_process()
    if parent and parent.pid != os.getppid():
        os._exit(1)
