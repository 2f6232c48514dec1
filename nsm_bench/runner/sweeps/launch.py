"""Hand jobs to one of Hydra's launchers, and get an outcome back for every one of them."""

import functools
import itertools
import pickle
import threading
import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import joblib
from omegaconf import DictConfig

from nsm_bench.config.experiment import Experiment
from nsm_bench.config.hydra_launching import (
    Callbacks,
    launch_config,
    launch_jobs,
    starts_no_process,
    write_job_description,
)
from nsm_bench.errors import describe_error
from nsm_bench.runner.sweeps import cluster
from nsm_bench.runner.sweeps.jobs import Outcome, Task
from nsm_bench.runner.sweeps.scratch import scratch_directory
from nsm_bench.runner.sweeps.worker import ROUNDS_LOG, packed, wake, warm_compile_cache, work
from nsm_bench.support.processes import block_sigint_in_workers
from nsm_bench.support.progress import progress_bar, show_logged_progress

Bundle = Sequence[Task]

TRIES = 2
_DIED = "Its process died (killed, or out of memory or time)"
_LOST = ("TerminatedWorkerError", "BrokenProcessPool", "UncompletedJobError")


def launch(
    bundles: Sequence[Bundle], root: Path, hydra: dict[str, Any], phase: str, shared: Path | None
) -> dict[Path, Outcome]:
    """A bundle is a list of runs that the launcher gets as one job."""
    outcomes = _launch(bundles, root, hydra, phase, shared)
    # Alone, a run that kills its process can fail only itself.
    together = (task for bundle in bundles if len(bundle) > 1 for task in bundle)
    suspects = [[task] for task in together if outcomes[task.folder].process_died]
    return outcomes | _launch(suspects, root, hydra, phase, shared)


def _launch(
    bundles: Sequence[Bundle], root: Path, hydra: dict[str, Any], phase: str, shared: Path | None
) -> dict[Path, Outcome]:
    if not bundles:
        return {}
    config = launch_config(hydra, bundles[0][0].resolved.recorded, root)
    callbacks = Callbacks(config)
    _expect_replaced_workers()
    with scratch_directory(root) as scratch:
        for i, bundle in enumerate(bundles):
            Path(scratch, str(i)).write_bytes(packed(bundle, shared or scratch))
            folder, job, _ = bundle[0]
            file = Path(scratch, f"{i}.json")
            write_job_description(job.recorded, job.overrides, folder, job.config_folder, file)
        callbacks.notify("on_multirun_start", config=config)
        rounds = sum(task.missing.rounds * task.missing.repeats for b in bundles for task in b)
        with show_logged_progress(Path(scratch, ROUNDS_LOG), rounds, phase):
            outcomes = _until_settled(bundles, scratch, config, callbacks)
        callbacks.notify("on_multirun_end", config=config)
    return {
        task.folder: outcome
        for i, bundle in enumerate(bundles)
        for task, outcome in zip(bundle, itertools.cycle(outcomes[i]))
    }


def _until_settled(
    bundles: Sequence[Bundle], scratch: Path, config: DictConfig, callbacks: Callbacks
) -> dict[int, list[Outcome]]:
    launcher = config.hydra.launcher
    most = config.hydra.sweeper.max_batch_size or cluster.largest_array(launcher)
    outcomes: dict[int, list[Outcome]] = {}
    losses: Counter[int] = Counter()
    while pending := [i for i in range(len(bundles)) if i not in outcomes]:
        # A worker that dies takes its whole pool along. Alone, each suspect can fail only itself.
        suspects = [] if cluster.is_submitit(launcher) else [i for i in pending if losses[i]]
        batch = [suspects[0]] if suspects else pending[:most]
        try:
            outcomes |= zip(batch, _attempt(batch, scratch, config, callbacks), strict=True)
        except Exception as error:
            if type(error).__name__ not in _LOST:
                raise
            for i in batch:
                if (file := scratch / f"{i}.outcome").exists():
                    outcomes[i] = pickle.loads(file.read_bytes())
            unfinished = [i for i in batch if i not in outcomes]
            losses.update(
                [i for i in unfinished if (scratch / f"{i}.started").exists()] or unfinished
            )
            died = Outcome(
                "failed", cause=f"{_DIED}: {describe_error(error)[:300]}", process_died=True
            )
            outcomes |= {i: [died] for i in unfinished if losses[i] >= TRIES}
    return outcomes


def _attempt(
    batch: list[int], scratch: Path, config: DictConfig, callbacks: Callbacks
) -> list[list[Outcome]]:
    with _handling_signals(config.hydra.launcher):
        return launch_jobs(batch, functools.partial(work, scratch), scratch, config, callbacks)


def _handling_signals(launcher: DictConfig) -> AbstractContextManager[None]:
    if cluster.is_submitit(launcher):
        return cluster.outlasting_its_jobs(launcher)
    return nullcontext() if starts_no_process(launcher) else block_sigint_in_workers()


def _expect_replaced_workers() -> None:
    """joblib replaces a worker whose memory has grown, as ours does with its code and losses."""
    warnings.filterwarnings("ignore", "A worker stopped while")


def start_workers_early() -> None:
    """Let joblib's workers import the libraries while this process plans their jobs."""
    with block_sigint_in_workers():
        pool = joblib.Parallel(n_jobs=-1, max_nbytes=None, return_as="generator")
        woken = pool(joblib.delayed(wake)() for _ in range(joblib.cpu_count()))
    threading.Thread(target=list, args=[woken]).start()


def compile_ahead(experiments: Sequence[Experiment], hydra: dict[str, Any]) -> None:
    """Share out the compiling among joblib's workers, which would otherwise each do all of it."""
    if hydra["launcher"].get("n_jobs") != -1:
        return
    ours = [each for each in experiments if not any(part.is_custom for part in each.parts)]
    one_of_each = {type(each.algo): each for each in ours}
    chosen = [*one_of_each.values(), *{type(each.adversary): each for each in ours}.values()]
    _expect_replaced_workers()
    with block_sigint_in_workers():
        pool = joblib.Parallel(-1, max_nbytes=None, batch_size=1, return_as="generator_unordered")
        with progress_bar(len(chosen), " parts", "compiling") as progress:
            for _ in pool(map(joblib.delayed(warm_compile_cache), chosen)):
                progress.update()
