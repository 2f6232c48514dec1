"""Measure how the challengers' regret grows with T, and how often they end on the best set.

The seeds were not used in designing these learners.
"""

import warnings
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from nsm_bench import run
from nsm_bench.support.slopes import fit_slope

SEED = 100_000
HORIZONS = (1000, 10_000, 100_000)
SUBMODULAR: dict[str, dict[str, Any]] = {
    "random_signs": {"adversary": "random_signs"},
    "block signs, delay 19": {"adversary": {"name": "random_signs", "block": 20}, "delay": 19},
    "zigzag": {"adversary": "zigzag"},
    "zigzag, period 20, delay 10": {"adversary": {"name": "zigzag", "period": 20}, "delay": 10},
    "graph_cut": {"adversary": "graph_cut"},
    "team": {"adversary": "team"},
}


def _run_seeds(algo: str, **keys: Any) -> list[dict[str, Any]]:
    """Run the learner and return the summary of each seed."""
    warnings.simplefilter("ignore")
    return list(run(algo, seed=SEED, record_every=10**9, **keys).attrs["seeds"])


def describe_exponent(algo: str, name: str) -> str:
    """Fit the exponent of T in the regret on the loss `SUBMODULAR[name]`, and describe the fit."""
    runs = (_run_seeds(algo, rounds=T, repeats=20, **SUBMODULAR[name]) for T in HORIZONS)
    regrets = np.array([[seed["expected_regret"] for seed in seeds] for seeds in runs])
    fit = fit_slope(HORIZONS, [dict(enumerate(row)) for row in regrets])
    exponent = f"{fit.slope:.2f} [{fit.low:.2f}, {fit.high:.2f}]"
    return f"{algo} on {name}: exponent {exponent}, regrets {regrets.mean(axis=1).round()}"


def describe_final_sets(adversary: Any) -> str:
    """Return a line that says on how many seeds challenger_bandit ends on the best set."""
    seeds = _run_seeds("challenger_bandit", adversary=adversary, repeats=100)
    count = sum(seed["final_set"] == seed["best_set"] for seed in seeds)
    return f"challenger_bandit on {adversary} ends on the best set in {count} of 100 seeds"


def main() -> None:
    algos = ("challenger", "challenger_bandit")
    jobs = [delayed(describe_exponent)(algo, name) for algo in algos for name in SUBMODULAR]
    jobs += map(delayed(describe_final_sets), ("team", {"lam": 0.3}))
    print(*Parallel(n_jobs=-1)(jobs), sep="\n")
