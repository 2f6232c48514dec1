"""Mean final regret of our learners beside the paper's, on seeds 0 to 19."""

import warnings
from typing import Any

from joblib import Parallel, delayed

from nsm_bench import run
from nsm_bench.intervals import mean_and_half_width
from nsm_bench.keys.settings import as_typed

ALGOS = ("doagd", "adaptive", "challenger", "dbagd", "adaptive_bandit", "challenger_bandit")
CASES: list[dict[str, Any]] = [
    {},
    {"delay": 500},
    {"schedule": "uniform", "delay": 500},
    {"adversary.n": 5},
    {"adversary.n": 20, "adversary.k": 4, "adversary.start": 9},
    {"adversary.k": 5},
    {"adversary.noise": 1},
    {"adversary.lam": 0.01},
    {"adversary.lam": 0.3},
    {"adversary.correlation": 0.8, "adversary.start": 5},
    {"adversary": "regression"},
    {"adversary": "regression", "schedule": "trace"},
    {"adversary": "random_signs"},
    {"adversary": "random_signs", "delay": 500},
    {"adversary.move_every": 20},
    {"adversary.move_every": 100, "delay": 500},
    {"adversary.move_every": 250, "schedule": "uniform", "delay": 500},
    {"adversary.move_every": 500},
    {"adversary.move_every": 500, "delay": 500},
    {"adversary.move_every": 2000},
    {"adversary.move_every": 2000, "delay": 500},
]


def _row(case: dict[str, Any]) -> str:
    warnings.simplefilter("ignore")
    cells = [" ".join(f"`{key}={as_typed(value)}`" for key, value in case.items()) or "default"]
    for algo in ALGOS:
        mean, ci95 = mean_and_half_width(run(algo, repeats=20, record_every=10**4, **case).regret)
        digits = 1 if abs(mean) < 20 else 0
        cells.append(f"{mean:.{digits}f} ± {ci95:.{digits}f}")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    print(f"| setting | {' | '.join(ALGOS)} |\n|---|{'---|' * len(ALGOS)}")
    print(*Parallel(n_jobs=-1)(map(delayed(_row), CASES)), sep="\n")
