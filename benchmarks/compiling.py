"""Measure what `compiled = True` and `play.ask` cost, as ratios of processor time."""

import statistics
import time
from collections.abc import Callable
from functools import partial

from benchmarks.peer import CUSTOM_ALGO, time_command
from nsm_bench import run

COMMANDS = {
    "short": "delay=500",
    "medium, in Python": "delay=500 repeats=50",
    "medium, just compiled": "delay=500 repeats=100",
    "long": "delay=500 rounds=2e6 record_every=1000",
}
COMPILING_TARGET, ASKING_TARGET = 1.3, 1.4


def time_example(algo: str) -> float:
    """Return the processor time of three seeds of a learner from examples/open_game.py."""
    started = time.process_time()
    run(f"examples.open_game.{algo}", repeats=3)
    return time.process_time() - started


def print_ratio(
    name: str, first: Callable[[], float], second: Callable[[], float], tries: int, target: float
) -> None:
    """Call two timing functions alternately, and print the ratio of the first to the second."""
    pairs = [(first(), second()) for _ in range(tries)]
    ratios = [a / b for a, b in pairs]
    seconds = "".join(f"{statistics.median(times):7.2f}s" for times in zip(*pairs, strict=True))
    spread = f"({min(ratios):.2f} to {max(ratios):.2f}; the target is at most {target})"
    print(f"{name:24}{seconds}{statistics.median(ratios):7.2f}× {spread}", flush=True)


def main() -> None:
    time_command(
        f"{CUSTOM_ALGO}.CompiledMomentum rounds=1e6 record_every=1000"
    )  # fill the compile cache
    print("Momentum with compiled = True, and without")
    for name, overrides in COMMANDS.items():
        compiled = partial(time_command, f"{CUSTOM_ALGO}.CompiledMomentum {overrides}")
        print_ratio(
            name,
            compiled,
            partial(time_command, f"{CUSTOM_ALGO}.Momentum {overrides}"),
            3,
            COMPILING_TARGET,
        )

    asking, baseline = (partial(time_example, algo) for algo in ("TwoPoint", "Baseline"))
    asking()  # load the machine code
    print_ratio("TwoPoint and Baseline", asking, baseline, 9, ASKING_TARGET)
