"""How often the leaderboard's tuning ends on a setting that is over 1.5 times the default's regret.

Each point of the grid, which does not grow here, is played on 200 seeds. A replay tunes on a
random few of these, and is judged on all the others.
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
from nsm_bench.studies.leaderboard.entries import STARTS
from nsm_bench.studies.leaderboard.tuning import Search, Trials, choose
from nsm_bench.support.arrays import Floats
from nsm_bench.support.keys.settings import flatten

SEEDS, FIRST_SEED, REPLAYS, FAR_WORSE = 200, 5000, 1000, 1.5
SUITE = yaml.safe_load((CONF / "suite" / "default.yaml").read_text())
# Mostly learners that sometimes get stuck, as three seeds say least about those.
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


def fresh_search(case: dict[str, Any]) -> Search:
    resolved = resolve(case, ConfigFiles())
    grids = SUITE["grids"]["all"] | SUITE["grids"].get(case["algo"], {})
    grid = {key: values for key, values in grids.items() if not resolved.ignores(key)}
    if "step_scale" in grid:
        grid["init"] = STARTS
    return Search(case, grid, grows=False, defaults=flatten(resolved.config))


def misses(algo: str, loss: str, delay: int) -> list[float]:
    """The shares of replays that end far worse than the default, unconfirmed and confirmed.

    The third is the confirmation's price: the share that drop a pick that was far better.
    """
    warnings.simplefilter("ignore")
    case: dict[str, Any] = {"algo": algo, "adversary": loss, "delay": delay}
    fresh, rng, repeats = fresh_search(case), np.random.default_rng(0), SUITE["tuning_repeats"]

    @functools.cache
    def regrets(*settings: tuple[str, Any]) -> Floats:
        keys = case | dict(settings)
        return np.asarray(
            run(**keys, seed=FIRST_SEED, repeats=SEEDS, record_every=10**9).expected_regret
        )

    def replay() -> list[bool]:
        order, search = rng.permutation(SEEDS), copy.deepcopy(fresh)

        def by_seed(trials: Trials, seeds: range) -> list[Floats]:
            return [regrets(*settings.items())[order[seeds]] for _, settings in trials]

        choose([search], by_seed, 0, repeats, SUITE["confirming_repeats"])
        others = range(repeats + SUITE["confirming_repeats"], SEEDS)
        trials = [(search, each) for each in (search.incumbent, search.pick, search.best)]
        default, pick, final = np.mean(by_seed(trials, others), axis=1)
        return [pick > FAR_WORSE * default, final > FAR_WORSE * default, final > FAR_WORSE * pick]

    return list(np.mean([replay() for _ in range(REPLAYS)], axis=0))


def main() -> None:
    shares = Parallel(-1, return_as="generator")(delayed(misses)(*pairing) for pairing in PAIRINGS)
    for (algo, loss, delay), (alone, confirmed, dropped) in zip(PAIRINGS, shares, strict=True):
        print(
            f"{algo:14}{loss:17}delay {delay:<5}grid alone {alone:6.1%}, "
            f"confirmed {confirmed:6.1%}, a far better pick dropped {dropped:6.1%}"
        )
