"""The default experiment, against the literal transcription."""

import statistics
import time

import numpy as np

from benchmarks import literal, own_code
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.resolve import resolve
from nsm_bench.runner.seed_loop import run_single

BASELINE_ROUNDS = 4000
TRIES = 5
ROWS = (
    *("baseline, loop", "baseline, with drawing"),
    *("doagd, loop", "doagd, whole run", "dbagd, loop", "dbagd, whole run"),
    *("gradient learner in Python", "vectorised loss, exact S*", "ask and tell, n = 100"),
    "two-point estimator",
)


def baseline() -> tuple[float, float]:
    """Seconds per round: for the loop alone, and with the drawing. It never looks for S*."""
    rng, T = np.random.default_rng(0), BASELINE_ROUNDS
    started = time.perf_counter()
    functions = [literal.sparse_learning_loss(*literal.draw_design(rng), 0.1) for _ in range(T)]
    drawn = time.perf_counter()
    literal.play(functions, rng.random(10), [500] * T, rng.random(T).tolist(), lambda t: 0.03)
    ended = time.perf_counter()
    return (ended - drawn) / T, (ended - started) / T


def in_process(algo: str, first_seed: int) -> tuple[float, float]:
    """Seconds per round for the loop and the whole run. Each seed draws afresh and finds its S*."""
    settings = {"algo": algo, "delay": 500, "repeats": 21, "seed": first_seed}
    experiment = resolve(settings, ConfigFiles()).experiment
    results = run_single(experiment, lambda rows: None, lambda *_: None)
    loop, total = ([result["seconds"][part] for result in results] for part in ("loop", "total"))
    return statistics.median(loop) / experiment.rounds, statistics.median(total) / experiment.rounds


def one_try(attempt: int) -> list[tuple[float, float]]:
    """Seconds per round for each row of ROWS, beside the baseline taken just before."""
    slow_loop, slow_run = baseline()
    pairs = [(slow_loop, slow_loop), (slow_run, slow_run)]
    for i, algo in enumerate(("doagd", "dbagd")):
        loop, whole = in_process(algo, first_seed=100 * (2 * attempt + i))
        pairs += [(loop, slow_loop), (whole, slow_run)]
    whole_runs = (
        own_code.whole_run(attempt, algo=own_code.Plain),
        own_code.whole_run(attempt, adversary=own_code.Linear),
        own_code.ask_and_tell(100),
        own_code.whole_run(attempt, algo="examples.open_game.TwoPoint"),
    )
    return [*pairs, *((seconds, slow_run) for seconds in whole_runs)]


def main() -> None:
    one_try(TRIES)  # compile
    tries = np.array([one_try(attempt) for attempt in range(TRIES)])
    for name, (ours, slow) in zip(ROWS, tries.transpose(1, 2, 0), strict=True):
        low, middle, high = np.percentile(slow / ours, [0, 50, 100])
        ratio = f"{middle:7.1f}× ({low:.1f} to {high:.1f})" if "baseline" not in name else ""
        print(f"{name:28}{1e6 * np.median(ours):9.2f} µs/round", ratio)
