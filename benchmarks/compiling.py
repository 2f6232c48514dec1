"""What `compiled = True` and `play.ask` cost, as ratios of processor time."""

import statistics
import time
from collections.abc import Callable
from functools import partial

from benchmarks.peer import OWN, ours
from nsm_bench import run

COMMANDS = {
    "short": "delay=500",
    "medium, in Python": "delay=500 repeats=50",
    "medium, just compiled": "delay=500 repeats=100",
    "long": "delay=500 rounds=2e6 record_every=1000",
}
MOST_FOR_COMPILING, MOST_FOR_ASKING = 1.3, 1.4


def seconds_in_process(algo: str) -> float:
    started = time.process_time()
    run(f"examples.open_game.{algo}", repeats=3)
    return time.process_time() - started


def report(
    name: str, first: Callable[[], float], second: Callable[[], float], tries: int, target: float
) -> None:
    """Time the two in turn, and print the ratio of the first to the second."""
    pairs = [(first(), second()) for _ in range(tries)]
    ratios = [a / b for a, b in pairs]
    seconds = "".join(f"{statistics.median(times):7.2f}s" for times in zip(*pairs, strict=True))
    spread = f"({min(ratios):.2f} to {max(ratios):.2f}; the target is at most {target})"
    print(f"{name:24}{seconds}{statistics.median(ratios):7.2f}× {spread}", flush=True)


def main() -> None:
    ours(f"{OWN}.CompiledMomentum rounds=1e6 record_every=1000")  # fill the cache of our own code
    print("Momentum with compiled = True, and without")
    for name, words in COMMANDS.items():
        compiled = partial(ours, f"{OWN}.CompiledMomentum {words}")
        report(name, compiled, partial(ours, f"{OWN}.Momentum {words}"), 3, MOST_FOR_COMPILING)

    asking, baseline = (partial(seconds_in_process, algo) for algo in ("TwoPoint", "Baseline"))
    asking()  # load the machine code
    report("TwoPoint and Baseline", asking, baseline, 9, MOST_FOR_ASKING)
