"""The half of each theorem that holds with probability 1 − δ, against the seeds' quantiles."""

from collections.abc import Sequence

import numpy as np

from nsm_bench.analysis.rate_plots import STEPS, plot_quantiles
from nsm_bench.storage.run_set import RunSet
from nsm_bench.studies.study import Settings, Study
from nsm_bench.studies.theorem import Theorem
from nsm_bench.support.keys.limits import MAX_ROUNDS

SEEDS, T = 1000, 10_000
DELTAS = (1 / 2, 1 / 5, 1 / 10, 1 / 20, 1 / 50, 1 / 100)


def measure(study: Study, cases: Sequence[Settings]) -> None:
    """α = β = 1 in these cases, so the theorems bound the regret of the sets drawn."""
    sized = [{**case, "rounds": T, "repeats": SEEDS} for case in cases]
    rows = []
    runs = study.execute(sized, {"record_every": MAX_ROUNDS})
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
    study.save("quantiles.csv", rows)
    setting = (
        f"{run.settings['adversary']}, n = {theorem.n}, T = {T:,}; "
        f"DOAGD and DBAGD with {run.delays} and {STEPS[run.settings['algo.steps']]}."
    )
    plot_quantiles(study.folder, study.overrides, RunSet(runs), setting)
    study.figures.append(study.folder / "quantiles")
