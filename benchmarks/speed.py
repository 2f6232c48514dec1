"""Time a round of the default experiment, against the literal transcription."""

import statistics
import time

import numpy as np

from benchmarks import custom_code, literal
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.resolve import resolve
from nsm_bench.runner.seed_loop import run_single

LITERAL_ROUNDS = 4000
TRIES = 5
ROWS = (
    *("literal, loop", "literal, with drawing"),
    *("doagd, loop", "doagd, whole run", "dbagd, loop", "dbagd, whole run"),
    *("gradient learner in Python", "vectorised loss, exact S*", "ask and tell, n = 100"),
    "two-point estimator",
)


def time_literal() -> tuple[float, float]:
    """Return the literal transcription's seconds per round, without and with drawing the losses.

    Unlike our runs, it never searches for S*.
    """
    rng, T = np.random.default_rng(0), LITERAL_ROUNDS
    started = time.perf_counter()
    functions = [literal.sparse_learning_loss(*literal.draw_design(rng), 0.1) for _ in range(T)]
    drawn = time.perf_counter()
    literal.play(functions, rng.random(10), [500] * T, rng.random(T).tolist(), lambda t: 0.03)
    ended = time.perf_counter()
    return (ended - drawn) / T, (ended - started) / T


def time_built_in(algo: str, first_seed: int) -> tuple[float, float]:
    """Return the median seconds per round of the game loop alone, and of a whole seed.

    A whole seed includes drawing its losses and finding its S*.
    """
    settings = {"algo": algo, "delay": 500, "repeats": 21, "seed": first_seed}
    experiment = resolve(settings, ConfigFiles()).experiment
    results = run_single(experiment, lambda rows: None, lambda *_: None)
    loop, total = ([result["seconds"][part] for result in results] for part in ("loop", "total"))
    return statistics.median(loop) / experiment.rounds, statistics.median(total) / experiment.rounds


def time_all(attempt: int) -> list[tuple[float, float]]:
    """Return our seconds per round and the literal transcription's, for each label in ROWS.

    Each attempt uses other seeds, and times the literal transcription again.
    """
    literal_loop, literal_run = time_literal()
    pairs = [(literal_loop, literal_loop), (literal_run, literal_run)]
    for i, algo in enumerate(("doagd", "dbagd")):
        loop, whole = time_built_in(algo, first_seed=100 * (2 * attempt + i))
        pairs += [(loop, literal_loop), (whole, literal_run)]
    whole_runs = (
        custom_code.time_run(attempt, algo=custom_code.Plain),
        custom_code.time_run(attempt, adversary=custom_code.Linear),
        custom_code.time_ask_and_tell(100),
        custom_code.time_run(attempt, algo="examples.open_game.TwoPoint"),
    )
    return [*pairs, *((seconds, literal_run) for seconds in whole_runs)]


def main() -> None:
    time_all(TRIES)  # fill the compile cache
    tries = np.array([time_all(attempt) for attempt in range(TRIES)])
    for name, (ours, slow) in zip(ROWS, tries.transpose(1, 2, 0), strict=True):
        low, middle, high = np.percentile(slow / ours, [0, 50, 100])
        ratio = f"{middle:7.1f}× ({low:.1f} to {high:.1f})" if "literal" not in name else ""
        print(f"{name:28}{1e6 * np.median(ours):9.2f} µs/round", ratio)
