"""Compare bandit learners on the 25 PBO functions at n = 16, in percent of `random`'s regret.

The functions are those of examples/pbo.py, compiled for speed. The baselines are tuned for each
function and condition on other instances, over the default suite's grids. This needs `pip install
ioh`.
"""

import itertools
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml
from joblib import Parallel, delayed

from examples.pbo import all_losses
from nsm_bench import run
from nsm_bench.config.hydra_files import CONF
from nsm_bench.game.adversary import Adversary
from nsm_bench.game.loss_sequence import seed_of
from nsm_bench.game.losses import incremental_losses
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import integer, key, number

N, SEEDS, TUNING_SEED = 16, 4, 10**6 + 25
UNTUNED_ALGOS = ("pairwise", "adaptive_bandit", "challenger_bandit")
CONDITIONS = [(300, 0, 0), (300, 0.5, 20), (10_000, 0, 0), (10_000, 0.5, 100)]  # T, noise, delay


@incremental_losses
class TableLosses(NamedTuple):
    """Losses that are looked up in a table, indexed by instance and by the set's bit mask."""

    data: Floats  # the round's noise, and its instance
    members: Ints
    tables: Floats

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        mask = 0
        for j in self.members[:size]:
            mask += 1 << j
        return self.tables[int(self.data[slot, 1]), mask] + self.data[slot, 0], 0.0


class CompiledPBO(Adversary):
    """A PBO function plus noise. Each final seed has an instance, and tuning has two others."""

    n: int = key("the size of the ground set", integer(N, N))
    function: int = key("its number in the suite", integer(1, 25))
    noise: float = key("in standard deviations of the loss", number())

    def losses(self) -> Any:
        if "tables" not in vars(self):
            tables = [all_losses(self.function, 51 + i, N) for i in range(SEEDS + 2)]
            vars(self)["tables"] = np.array(tables)
        return TableLosses(np.empty((0, 2)), np.zeros(N, dtype=np.int64), vars(self)["tables"])

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        seed = seed_of(rng)
        instance = seed if seed < SEEDS else SEEDS + seed % 2
        noise = self.noise * rng.standard_normal(len(rounds))
        return np.column_stack([noise, np.full(len(rounds), instance)])


def _relative_regrets(function: int, rounds: int, noise: float, delay: int) -> dict[str, float]:
    """Return each learner's mean regret in one condition, as a percentage of `random`'s."""
    warnings.simplefilter("ignore")
    loss = {"name": CompiledPBO, "n": N, "function": function, "noise": noise}
    game: dict[str, Any] = {"rounds": rounds, "record_every": rounds, "delay": delay}
    game["comparator"] = range(0, N, 2)

    def regret(algo: str, keys: dict[str, Any], seed: int = 0, repeats: int = SEEDS) -> float:
        return float(run(algo, loss, seed=seed, repeats=repeats, **game, **keys).regret.mean())

    grids = yaml.safe_load((CONF / "suite" / "default.yaml").read_text())["grids"]
    grids["dbagd"] |= grids["all"]
    regrets = {algo: regret(algo, {}) for algo in UNTUNED_ALGOS}
    for algo in ("bocs", "one_plus_one", "dbagd"):
        values = itertools.product(*grids[algo].values())
        trials = [dict(zip(grids[algo], each, strict=True)) for each in values]
        regrets[algo] = regret(
            algo, min(trials, key=lambda keys: regret(algo, keys, TUNING_SEED, 2))
        )
    random_regret = regret("random", {})
    return {algo: 100 * value / random_regret for algo, value in regrets.items()}


def _results_for_function(function: int) -> pd.DataFrame:
    """Return the relative regrets on one function, with a row for each condition."""
    return pd.DataFrame([_relative_regrets(function, *each) for each in CONDITIONS], CONDITIONS)


def main() -> None:
    table = pd.concat(
        Parallel(n_jobs=-1)(map(delayed(_results_for_function), range(1, 26))), keys=range(1, 26)
    )
    print(table.round(1).to_string())
    print("geometric means, by rounds, noise and delay")
    print(np.exp(np.log(table).groupby(level=1).mean()).round(1).to_string())
