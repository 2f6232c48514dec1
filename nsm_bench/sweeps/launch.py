"""Hand jobs to one of Hydra's launchers, and get an outcome back for every one of them."""

import functools
import multiprocessing
import os
from collections.abc import Sequence
from pathlib import Path

import cloudpickle
import joblib
from hydra._internal.callbacks import Callbacks
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.core.utils import setup_globals
from hydra.types import HydraContext
from omegaconf import DictConfig

from nsm_bench.config.catalogue import Catalogue
from nsm_bench.config.resolve import Resolved
from nsm_bench.errors import one_line
from nsm_bench.resources import collect_garbage_rarely, workers_deaf_to_ctrl_c
from nsm_bench.run_folder import run_into
from nsm_bench.sweeps.jobs import Outcome


def launch(
    work: Sequence[tuple[Path, Resolved]], root: Path, catalogue: Catalogue, hydra: list[str]
) -> list[Outcome]:
    """`hydra` holds the user's overrides of Hydra's own settings."""
    setup_globals()
    folder = QuotedString(str(root).replace("${", r"\${"), Quote.single).with_quotes()
    config = catalogue.load([*hydra, f"hydra.sweep.dir={folder}"], "launch")

    def attempt(batch: Sequence[tuple[Path, Resolved]]) -> list[Outcome]:
        launcher = Plugins.instance().instantiate_launcher(
            hydra_context=HydraContext(catalogue.loader, Callbacks(config)),
            # Launchers copy this function for each job; bytes are far quicker to copy.
            task_function=functools.partial(_task, [cloudpickle.dumps(item) for item in batch]),
            config=config,
        )
        with workers_deaf_to_ctrl_c():
            returns = launcher.launch([[f"+job={i}"] for i in range(len(batch))], 0)
        return [job.return_value for job in returns]

    try:
        return attempt(work) if work else []
    except Exception as error:
        if not _is_lost_process(error):
            raise
    # A process that dies takes the whole launch with it. One by one, only its own job fails.
    outcomes = []
    for item in work:
        try:
            outcomes += attempt([item])
        except Exception as error:
            cause = f"Its process died (killed, or out of memory or time): {one_line(error)[:300]}"
            outcomes.append(Outcome("failed", cause=cause))
    return outcomes


def _is_lost_process(error: Exception) -> bool:
    broken_pool = isinstance(error, joblib.externals.loky.BrokenProcessPool)
    return broken_pool or type(error).__name__ == "UncompletedJobError"  # submitit is optional


def _task(batch: list[bytes], config: DictConfig) -> Outcome:
    collect_garbage_rarely()
    try:
        folder, resolved = cloudpickle.loads(batch[config.job])
        # A job found finished here was finished by an earlier attempt of this same sweep.
        return Outcome("done", run_into(folder, resolved, _stop_if_orphaned)[0])
    except (Exception, SystemExit) as error:
        return Outcome("failed", cause=one_line(error))


def _stop_if_orphaned(rounds: int, note: str) -> None:
    """A worker of a killed sweep would go on holding its folder against the next attempt."""
    parent = multiprocessing.parent_process()
    if parent and parent.pid != os.getppid():
        os._exit(1)
