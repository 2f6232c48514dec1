"""Time and peak memory of the command line, as a user starts it."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time

import psutil


def processor_seconds(*words: str) -> float:
    """Of Python with these arguments, held to one core."""
    core, before = max(os.sched_getaffinity(0)), os.times()
    subprocess.run(
        [sys.executable, *words],
        check=True,
        capture_output=True,
        preexec_fn=lambda: os.sched_setaffinity(0, {core}),
    )
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def measure(*words: str, environment: dict[str, str] | None = None) -> tuple[float, float]:
    """Seconds, and the most megabytes held by the process and its workers together."""
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, "-m", "nsm_bench", *words]
        command += [] if any(word.startswith("out=") for word in words) else [f"out={out}"]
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
