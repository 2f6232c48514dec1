"""Measure the time and peak memory of a command in a new process, as a user would start it."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time

import psutil


def processor_seconds(*arguments: str) -> float:
    """Return the processor time of Python with these arguments, restricted to one core."""
    core, before = max(os.sched_getaffinity(0)), os.times()
    subprocess.run(
        [sys.executable, *arguments],
        check=True,
        capture_output=True,
        preexec_fn=lambda: os.sched_setaffinity(0, {core}),
    )
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])  # the children's user and system time


def measure(*arguments: str, environment: dict[str, str] | None = None) -> tuple[float, float]:
    """Run `python -m nsm_bench` and return its wall-clock seconds and its peak megabytes.

    The memory includes that of its workers. If the command fails, exit with its output.
    """
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, "-m", "nsm_bench", *arguments]
        command += (
            [] if any(argument.startswith("out=") for argument in arguments) else [f"out={out}"]
        )
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT, env=environment)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children()]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.05)
        seconds = time.perf_counter() - started
        if process.returncode:
            log.seek(0)
            sys.exit(log.read())
    return seconds, peak / 1e6
