"""Compare the theorems' high-probability bounds with the quantiles of regret over many seeds."""

from collections.abc import Sequence

import numpy as np

from nsm_bench.analysis.rate_plots import STEP_RULE_NAMES, plot_quantiles
from nsm_bench.storage.run_set import RunSet
from nsm_bench.studies.study import Settings, Study
from nsm_bench.studies.theorem import Theorem
from nsm_bench.support.keys.limits import MAX_ROUNDS

SEEDS, T = 1000, 10_000
DELTAS = (1 / 2, 1 / 5, 1 / 10, 1 / 20, 1 / 50, 1 / 100)


def measure_quantiles(study: Study, cases: Sequence[Settings]) -> None:
    """Run each case on 1,000 seeds, write quantiles.csv and draw its figure.

    The cases must have α = β = 1, so that the theorems bound the regret of the sampled sets.
    """
    sized = [{**case, "rounds": T, "repeats": SEEDS} for case in cases]
    rows = []
    runs = study.run_cases(sized, {"record_every": MAX_ROUNDS})
    for run in runs:
        regrets, theorem = run.final_values("regret"), Theorem(run)
        for delta in DELTAS:
            quantile = float(np.quantile(regrets, 1 - delta))
            bound = theorem.bound_with_probability(delta)
            rows.append(
                {
                    "algo": run.settings["algo"],
                    "delta": delta,
                    "seeds": run.seeds,
                    "quantile": quantile,
                    "bound": bound,
                    "ratio": bound / quantile,
                    "share_above_bound": float(np.mean(regrets > bound)),
                    "mean": float(regrets.mean()),
                    "lipschitz": theorem.L,
                }
            )
    study.save_table("quantiles.csv", rows)
    setting = (
        f"{run.settings['adversary']}, n = {theorem.n}, T = {T:,}; "
        f"DOAGD and DBAGD with {run.delays} and {STEP_RULE_NAMES[run.settings['algo.steps']]}."
    )
    plot_quantiles(study.folder, study.changed_keys, RunSet(runs), setting)
    study.figures.append(study.folder / "quantiles")
