"""What the leaderboard does not show of the challengers, on seeds unseen in their design."""

import warnings
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from nsm_bench import run
from nsm_bench.studies.rates import fit_exponent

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


def _seeds(algo: str, **keys: Any) -> list[dict[str, Any]]:
    warnings.simplefilter("ignore")
    return list(run(algo, seed=SEED, record_every=10**9, **keys).attrs["seeds"])


def exponent(algo: str, name: str) -> str:
    runs = (_seeds(algo, rounds=T, repeats=20, **SUBMODULAR[name]) for T in HORIZONS)
    regrets = np.array([[seed["expected_regret"] for seed in seeds] for seeds in runs])
    fit = "{exponent:.2f} [{low:.2f}, {high:.2f}]".format(**fit_exponent(HORIZONS, regrets))
    return f"{algo} on {name}: exponent {fit}, regrets {regrets.mean(axis=1).round()}"


def ends_on_the_best_set(adversary: Any) -> str:
    seeds = _seeds("challenger_bandit", adversary=adversary, repeats=100)
    count = sum(seed["final_set"] == seed["best_set"] for seed in seeds)
    return f"challenger_bandit on {adversary} ends on the best set in {count} of 100 seeds"


def main() -> None:
    algos = ("challenger", "challenger_bandit")
    jobs = [delayed(exponent)(algo, name) for algo in algos for name in SUBMODULAR]
    jobs += map(delayed(ends_on_the_best_set), ("team", {"lam": 0.3}))
    print(*Parallel(n_jobs=-1)(jobs), sep="\n")
