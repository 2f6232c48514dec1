"""A job in the process that runs it. It reads its work from the sweep's scratch folder."""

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


def wake() -> None:
    collect_garbage_rarely()
    importlib.import_module("nsm_bench.support.jit.compiler")


def warm_compile_cache(experiment: Experiment) -> None:
    """Two rounds compile all that the experiment needs. Its real run will report any error."""
    with contextlib.suppress(Exception):
        run_single(replace(experiment, rounds=2, repeats=1), lambda rows: None, _stop_if_orphaned)


def packed(bundle: Sequence[Task], shared: Path) -> bytes:
    """With the user's files, which may have been edited by the time that a worker needs them."""
    texts = {path: text for task in bundle for path, text in task.missing.source_texts.items()}
    return pickle.dumps((texts, cloudpickle.dumps(bundle), shared.absolute()))


def _unpacked(content: bytes) -> tuple[list[Task], Path]:
    texts, bundle, shared = pickle.loads(content)
    unload_outdated_modules(texts)
    with importing_from(texts), GlobalRandom():
        return list(pickle.loads(bundle)), shared


@printing_warnings()
def work(scratch: Path, config: DictConfig) -> list[Outcome]:
    """An outcome for each job of the bundle, or one for all if it cannot be played at all.

    The files tell what became of it when some other, lost process takes the launch with it.
    """
    collect_garbage_rarely()
    file = scratch / current_job_number()
    file.with_suffix(".started").touch()
    try:
        bundle, shared = _unpacked(file.read_bytes())
    except Exception as error:
        return [Outcome("failed", cause=describe_error(error))]
    with log_progress(scratch / ROUNDS_LOG) as report:

        def progress(rounds: int, note: str) -> None:
            _stop_if_orphaned()
            report(rounds)

        outcomes = _outcomes(bundle, progress, shared)
    file.with_suffix(".partial").write_bytes(cloudpickle.dumps(outcomes))
    file.with_suffix(".partial").replace(file.with_suffix(".outcome"))
    return outcomes


def _outcomes(bundle: list[Task], progress: ProgressCallback, scratch: Path) -> list[Outcome]:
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


def _stop_if_orphaned(*progress: object) -> None:
    """A worker of a killed sweep would go on holding its folder against the next attempt."""
    parent = multiprocessing.parent_process()
    if parent and parent.pid != os.getppid():
        os._exit(1)
