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
from nsm_bench.config.hydra_launching import launch_config, launch_jobs, starts_no_process
from nsm_bench.config.hydra_logging import hydra_logging
from nsm_bench.errors import describe_error
from nsm_bench.runner.as_hydra_jobs import SweepJobs
from nsm_bench.runner.sweeps import cluster, worker
from nsm_bench.runner.sweeps.jobs import Outcome, Task
from nsm_bench.runner.sweeps.scratch import scratch_directory
from nsm_bench.support.processes import block_sigint_in_workers
from nsm_bench.support.progress import progress_bar, show_logged_progress

Bundle = Sequence[Task]

MAX_ATTEMPTS = 2
_DIED = "Its process died (killed, or out of memory or time)"
_LOST_PROCESS_ERRORS = ("TerminatedWorkerError", "BrokenProcessPool", "UncompletedJobError")


def launch(
    bundles: Sequence[Bundle], root: Path, hydra: dict[str, Any], phase: str, shared: Path | None
) -> dict[Path, Outcome]:
    """Run each bundle as one job of the launcher, and return every run's outcome by directory.

    The runs of a bundle whose process died are tried again one by one. `root` is the sweep's
    directory, `hydra` is Hydra's config section, and `phase` labels the progress bar. `shared` is
    the directory through which a study's sweeps share S*.
    """
    if not bundles:
        return {}
    config = launch_config(hydra, bundles[0][0].resolved.recorded, root)
    with hydra_logging(config):
        jobs = SweepJobs(config, hydra)
        arguments = {"config": config, "config_name": config.hydra.job.config_name}
        jobs.callbacks.notify("on_multirun_start", **arguments)
        outcomes = _launch_bundles(bundles, root, jobs, phase, shared)
        # Alone, a run that kills its process can fail only itself.
        bundled = (task for bundle in bundles if len(bundle) > 1 for task in bundle)
        if suspects := [[task] for task in bundled if outcomes[task.folder].process_died]:
            outcomes |= _launch_bundles(suspects, root, jobs, phase, shared)
        jobs.callbacks.notify("on_multirun_end", **arguments)
    return outcomes


def _launch_bundles(
    bundles: Sequence[Bundle], root: Path, jobs: SweepJobs, phase: str, shared: Path | None
) -> dict[Path, Outcome]:
    """Write the bundles to a scratch directory for the workers, run them, and return outcomes."""
    _silence_worker_restarts()
    with scratch_directory(root) as scratch:
        for i, bundle in enumerate(bundles):
            Path(scratch, str(i)).write_bytes(worker.pack_bundle(bundle, shared or scratch))
        experiments = (task.remaining_experiment for bundle in bundles for task in bundle)
        rounds = sum(experiment.rounds * experiment.repeats for experiment in experiments)
        with show_logged_progress(Path(scratch, worker.ROUNDS_LOG), rounds, phase):
            outcomes = _run_with_retries(bundles, scratch, jobs)
    return {
        task.folder: outcome
        for i, bundle in enumerate(bundles)
        for task, outcome in zip(bundle, itertools.cycle(outcomes[i]))
    }


def _run_with_retries(
    bundles: Sequence[Bundle], scratch: Path, jobs: SweepJobs
) -> dict[int, list[Outcome]]:
    """Launch the bundles in batches, and return the outcomes of each by its index.

    A bundle whose process dies is launched again, up to MAX_ATTEMPTS times in all.
    """
    config = jobs.config
    launcher = config.hydra.launcher
    max_batch_size = config.hydra.sweeper.max_batch_size or cluster.max_array_size(launcher)
    outcomes: dict[int, list[Outcome]] = {}
    job_function = functools.partial(worker.run_bundle, jobs, scratch)
    deaths: Counter[int] = Counter()
    while pending := [i for i in range(len(bundles)) if i not in outcomes]:
        # A worker that dies takes its whole pool along. Alone, each suspect can fail only itself.
        suspects = [] if cluster.is_submitit(launcher) else [i for i in pending if deaths[i]]
        batch = [suspects[0]] if suspects else pending[:max_batch_size]
        try:
            with _guarding_workers(launcher):
                results = launch_jobs(batch, job_function, config)
            outcomes |= zip(batch, results, strict=True)
        except Exception as error:
            if type(error).__name__ not in _LOST_PROCESS_ERRORS:
                raise
            for i in batch:
                if (file := scratch / f"{i}.outcome").exists():
                    outcomes[i] = pickle.loads(file.read_bytes())
            unfinished = [i for i in batch if i not in outcomes]
            started = [i for i in unfinished if (scratch / f"{i}.started").exists()]
            deaths.update(started or unfinished)
            cause = f"{_DIED}: {describe_error(error)[:300]}"
            died = Outcome("failed", cause=cause, process_died=True)
            outcomes |= {i: [died] for i in unfinished if deaths[i] >= MAX_ATTEMPTS}
    return outcomes


def _guarding_workers(launcher: DictConfig) -> AbstractContextManager[None]:
    """Return a context that waits for a cluster's jobs, or hides Ctrl-C from local workers."""
    if cluster.is_submitit(launcher):
        return cluster.waiting_for_remaining_jobs(launcher)
    return nullcontext() if starts_no_process(launcher) else block_sigint_in_workers()


def _silence_worker_restarts() -> None:
    """Hide joblib's warning that it replaced a worker whose memory grew, which is normal here."""
    warnings.filterwarnings("ignore", "A worker stopped while")


def start_workers_early() -> None:
    """Let joblib's workers import the libraries while this process plans their jobs."""
    with block_sigint_in_workers():
        pool = joblib.Parallel(n_jobs=-1, max_nbytes=None, return_as="generator")
        started = pool(joblib.delayed(worker.prepare_worker)() for _ in range(joblib.cpu_count()))
    threading.Thread(target=list, args=[started]).start()


def compile_ahead(experiments: Sequence[Experiment], hydra: dict[str, Any]) -> None:
    """Share out the compiling among joblib's workers, which would otherwise each do all of it."""
    if hydra["launcher"].get("n_jobs") != -1:
        return
    built_in = [each for each in experiments if not each.has_custom_code]
    by_learner = {type(each.algo): each for each in built_in}
    chosen = [*by_learner.values(), *{type(each.adversary): each for each in built_in}.values()]
    _silence_worker_restarts()
    with block_sigint_in_workers():
        pool = joblib.Parallel(-1, max_nbytes=None, batch_size=1, return_as="generator_unordered")
        with progress_bar(len(chosen), " parts", "compiling") as progress:
            for _ in pool(map(joblib.delayed(worker.warm_compile_cache), chosen)):
                progress.update()
