"""What the leaderboard does not show of the challengers, on seeds unseen in their design."""

import warnings
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import yaml
from joblib import Parallel, delayed

from benchmarks.own_code import PRICES
from nsm_bench import run
from nsm_bench.config.catalogue import CONF
from nsm_bench.intervals import mean_and_half_width
from nsm_bench.studies.rates import fit_exponent

SEED, TUNING_SEED = 100_000, 10**6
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
    keys.setdefault("seed", SEED)
    return list(run(algo, record_every=10**9, **keys).attrs["seeds"])


def exponent(algo: str, name: str) -> str:
    runs = (_seeds(algo, rounds=T, repeats=20, **SUBMODULAR[name]) for T in HORIZONS)
    regrets = np.array([[seed["expected_regret"] for seed in seeds] for seeds in runs])
    fit = "{exponent:.2f} [{low:.2f}, {high:.2f}]".format(**fit_exponent(HORIZONS, regrets))
    return f"{algo} on {name}: exponent {fit}, regrets {regrets.mean(axis=1).round()}"


def ends_on_the_best_set(adversary: Any) -> str:
    seeds = _seeds("challenger_bandit", adversary=adversary, repeats=100)
    count = sum(seed["final_set"] == seed["best_set"] for seed in seeds)
    return f"challenger_bandit on {adversary} ends on the best set in {count} of 100 seeds"


def at_100_elements(algo: str) -> str:
    """Against ∅, which all have in common. The published learners are tuned on other seeds."""
    keys = {"adversary": {"name": "variance_reduction", "n": 100}, "comparator": [], "rounds": 2000}

    def trial(scale: float) -> float:
        seeds = _seeds(algo, step_scale=scale, seed=TUNING_SEED, repeats=3, **keys)
        return sum(seed["expected_regret"] for seed in seeds)

    scale = 1 if algo == "challenger" else min((5.0**power for power in range(-1, 7)), key=trial)
    seeds = _seeds(algo, step_scale=scale, repeats=10, **keys)
    mean, ci95 = mean_and_half_width([seed["regret"] for seed in seeds])
    return f"{algo} at n = 100, step scale {scale:g}: {mean:.1f} ± {ci95:.1f} against the empty set"


def evaluations(n: int) -> str:
    calls: Counter[int] = Counter()
    bias = np.linspace(-1, 1, n)

    def loss(t: int, sets: np.ndarray) -> np.ndarray:
        calls[t] += len(sets)
        return np.asarray(sets @ (bias + np.resize(PRICES[t : t + n].ravel(), n)))

    loss.vectorized = True  # type: ignore[attr-defined]
    _seeds("challenger", adversary={"name": loss, "n": n}, comparator=[], rounds=1000)
    return f"challenger at n = {n} on noisy prices: {calls.total() / 1000:.0f} sets a round"


def against_the_best_rival(entry: Any) -> str:
    """An entry of the leaderboard, as it was tuned there, against ours on new seeds."""
    suite = yaml.safe_load((CONF / "suite" / "default.yaml").read_text())
    name, _, delay = entry.delays.rpartition(" ")
    game = suite["losses"][entry.losses] | {"repeats": 20}
    game |= {} if name == "no" else suite["schedules"][name] | {"delay": int(delay)}
    tuned = {"step_scale": entry.step_scale} | ({"algo.q": entry.q} if entry.q > 0 else {})
    ours = "challenger" if entry.feedback == "full" else "challenger_bandit"
    own, theirs = (
        np.array([seed["regret"] for seed in _seeds(algo, **game | keys)])
        for algo, keys in ((ours, {}), (entry.algo, tuned))
    )
    gap, ci95 = mean_and_half_width(own - theirs)
    regrets = f"{ours} {own.mean():.5g}, {entry.algo} {theirs.mean():.5g}"
    return f"{entry.losses}, {entry.delays}: {regrets}, difference {gap:.3g} ± {ci95:.3g}"


def _best_rivals() -> list[Any]:
    table = pd.read_csv(CONF.parent / "results" / "leaderboard" / "leaderboard.csv")
    table = table[~table.algo.str.contains("adaptive|challenger")]
    judged = table.drop_duplicates(["losses", "delays", "algo"], keep="last")
    best = judged.groupby(["feedback", "losses", "delays"], sort=False).final_regret.idxmin()
    return [row for _, row in judged.loc[best].iterrows()]


def main() -> None:
    jobs = [delayed(at_100_elements)(algo) for algo in ("challenger", "doagd", "dogd_nf")]
    jobs += [
        delayed(exponent)(a, s) for a in ("challenger", "challenger_bandit") for s in SUBMODULAR
    ]
    jobs += map(delayed(ends_on_the_best_set), ("team", {"lam": 0.3}))
    jobs += map(delayed(evaluations), (10, 30, 100))
    jobs += map(delayed(against_the_best_rival), _best_rivals())
    print(*Parallel(n_jobs=-1)(jobs), sep="\n")
