"""Support for Hydra's submitit launchers: the limits of a cluster, and waiting for its jobs."""

import contextlib
import re
import subprocess
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import joblib
import psutil
from omegaconf import DictConfig

DEFAULT_SLURM_ARRAY_SIZE = 1001


def is_submitit(launcher: DictConfig) -> bool:
    return "submitit_folder" in launcher


def parallel_jobs(launcher: Mapping[str, Any]) -> int:
    """Return how many jobs the launcher may run at once: on Slurm, or else on this machine."""
    return int(launcher.get("array_parallelism") or joblib.cpu_count())


def max_array_size(launcher: DictConfig) -> int | None:
    """Return the most jobs that Slurm accepts in one array, or None for another launcher."""
    if not launcher._target_.endswith("SlurmLauncher"):
        return None
    settings = ""
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        command = ["scontrol", "show", "config"]
        settings = subprocess.run(command, capture_output=True, text=True, timeout=30).stdout
    limits = re.findall(r"(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)", settings)
    return max(1, min(map(int, limits), default=DEFAULT_SLURM_ARRAY_SIZE))


@contextlib.contextmanager
def waiting_for_remaining_jobs(launcher: DictConfig) -> Iterator[None]:
    """If a job is lost inside the block, wait for the other jobs before raising the error.

    The launcher itself gives up at the first lost job, while the others are queued or running.
    """
    import submitit  # optional

    folder = launcher.submitit_folder

    def submitted_job_ids() -> set[str]:
        files = Path(re.split(r"[^/]*%[jtAa]", folder)[0]).rglob("*_submitted.pkl")
        return {file.name.removesuffix("_submitted.pkl") for file in files}

    already_submitted = submitted_job_ids()
    try:
        yield
    except submitit.core.utils.UncompletedJobError:
        jobs = submitted_job_ids() - already_submitted
        if "Slurm" in launcher._target_:
            for name in jobs:
                submitit.SlurmJob(folder, name).wait()
        else:  # a local job is named after its process
            psutil.wait_procs([p for p in psutil.Process().children() if str(p.pid) in jobs])
        raise
