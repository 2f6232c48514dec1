"""Measure how often tuning selects a setting with over 1.5 times the default's regret.

Each point of the grid, which does not grow here, is run on 200 seeds. A replay tunes on a few of
them, chosen at random, and evaluates its choice on all the others.
"""

import copy
import functools
import warnings
from typing import Any

import numpy as np
import yaml
from joblib import Parallel, delayed

from nsm_bench import run
from nsm_bench.config.hydra_files import CONF, ConfigFiles
from nsm_bench.config.resolve import resolve
from nsm_bench.studies.leaderboard.entries import INIT_GRID
from nsm_bench.studies.leaderboard.tuning import Search, Trials, run_searches
from nsm_bench.support.arrays import Floats
from nsm_bench.support.keys.settings import flatten

SEEDS, FIRST_SEED, REPLAYS, FAR_WORSE = 200, 5000, 1000, 1.5
SUITE = yaml.safe_load((CONF / "suite" / "default.yaml").read_text())
# Mostly learners that sometimes get stuck, for which three seeds are least reliable.
PAIRINGS = [
    ("one_plus_one", "quadratic", 0),
    ("one_plus_one", "team", 500),
    ("one_plus_one", "graph_cut", 0),
    ("bocs", "quadratic", 0),
    ("bocs", "graph_cut", 0),
    ("bocs", "team", 500),
    ("dbagd", "quadratic", 0),
    ("dbagd", "sparse_learning", 500),
    ("doagd", "quadratic", 0),
    ("doagd", "graph_cut", 500),
]


def new_search(case: dict[str, Any]) -> Search:
    """Return a search over the default suite's grid for this learner, loss and delay."""
    resolved = resolve(case, ConfigFiles())
    grids = SUITE["grids"]["all"] | SUITE["grids"].get(case["algo"], {})
    grid = {key: values for key, values in grids.items() if not resolved.ignores(key)}
    if "step_scale" in grid:
        grid["init"] = INIT_GRID
    return Search(case, grid, grows=False, defaults=flatten(resolved.config))


def error_rates(algo: str, loss: str, delay: int) -> list[float]:
    """Return three shares of the replays, for one learner, loss and delay.

    They are how often the result is far worse than the default without the confirmation step, how
    often with it, and how often confirmation drops a selected setting that was far better.
    """
    warnings.simplefilter("ignore")
    case: dict[str, Any] = {"algo": algo, "adversary": loss, "delay": delay}
    initial_search, rng, repeats = (
        new_search(case),
        np.random.default_rng(0),
        SUITE["tuning_repeats"],
    )

    @functools.cache
    def regrets(*settings: tuple[str, Any]) -> Floats:
        keys = case | dict(settings)
        return np.asarray(
            run(**keys, seed=FIRST_SEED, repeats=SEEDS, record_every=10**9).expected_regret
        )

    def replay() -> list[bool]:
        order, search = rng.permutation(SEEDS), copy.deepcopy(initial_search)

        def by_seed(trials: Trials, seeds: range) -> list[Floats]:
            return [regrets(*settings.items())[order[seeds]] for _, settings in trials]

        run_searches([search], by_seed, 0, repeats, SUITE["confirming_repeats"])
        others = range(repeats + SUITE["confirming_repeats"], SEEDS)
        trials = [(search, each) for each in (search.fallback, search.candidate, search.selected)]
        default, pick, final = np.mean(by_seed(trials, others), axis=1)
        return [pick > FAR_WORSE * default, final > FAR_WORSE * default, final > FAR_WORSE * pick]

    return list(np.mean([replay() for _ in range(REPLAYS)], axis=0))


def main() -> None:
    shares = Parallel(-1, return_as="generator")(
        delayed(error_rates)(*pairing) for pairing in PAIRINGS
    )
    for (algo, loss, delay), (unconfirmed, confirmed, dropped) in zip(
        PAIRINGS, shares, strict=True
    ):
        print(
            f"{algo:14}{loss:17}delay {delay:<5}grid alone {unconfirmed:6.1%}, "
            f"confirmed {confirmed:6.1%}, a far better setting dropped {dropped:6.1%}"
        )
