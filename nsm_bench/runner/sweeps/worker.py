"""Run a bundle of a sweep in a worker process, which reads it from the scratch directory.

Next, `runner/as_hydra_jobs.py` runs it, as it does a single run.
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
from nsm_bench.errors import describe_error
from nsm_bench.game.global_random import GlobalRandom
from nsm_bench.runner.as_hydra_jobs import SweepJobs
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
    """Serialise a bundle for a worker, with the directory that shares S*.

    The text of the user's files is included, as they may be edited before a worker needs them.
    """
    experiments = (task.remaining_experiment for task in bundle)
    texts = {path: text for each in experiments for path, text in each.source_texts.items()}
    return pickle.dumps((texts, cloudpickle.dumps(bundle), shared.absolute()))


def _unpack_bundle(content: bytes) -> tuple[list[Task], Path]:
    """Return the arguments of `pack_bundle`, with the user's code as packed."""
    texts, bundle, shared = pickle.loads(content)
    unload_outdated_modules(texts)
    with importing_from(texts), GlobalRandom():
        return list(pickle.loads(bundle)), shared


@printing_warnings()
def run_bundle(jobs: SweepJobs, scratch: Path, config: DictConfig) -> list[Outcome]:
    """Run the bundle whose index is `config.job`, and return an outcome for each of its tasks.

    If the bundle fails as a whole, return one outcome for all. The start and the outcomes are also
    recorded in `scratch`, in case the death of another process aborts the launch.
    """
    collect_garbage_rarely()
    file = scratch / str(config.job)
    file.with_suffix(".started").touch()
    try:
        bundle, shared = _unpack_bundle(file.read_bytes())
        outcomes = _run_tasks(jobs, bundle, shared, scratch / ROUNDS_LOG)
    except Exception as error:
        cause = TIME_LIMIT if is_stop_by_cluster(error) else describe_error(error)
        outcomes = [Outcome("failed", cause=cause)]
    file.with_suffix(".partial").write_bytes(cloudpickle.dumps(outcomes))
    file.with_suffix(".partial").replace(file.with_suffix(".outcome"))
    return outcomes


def _run_tasks(jobs: SweepJobs, bundle: list[Task], shared: Path, log: Path) -> list[Outcome]:
    """Run the tasks, report their progress to the file `log`, and return their outcomes."""
    runs = {task.folder: task.resolved for task in bundle}
    numbers = {task.folder: task.number for task in bundle}
    with log_progress(log) as report:

        def progress(rounds: int, note: str) -> None:
            _exit_if_orphaned()
            report(rounds)

        errors = jobs.run(runs, numbers, progress, shared)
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
