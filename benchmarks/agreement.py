"""Compare the figures' 24 final regrets with the batched script's, on other random numbers.

The column `errors` is the difference between the two means, in standard errors.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks import batched

TABLE = Path(__file__).parent.parent / "results" / "figures" / "final_regret.csv"


def main() -> None:
    table = pd.read_csv(TABLE)
    settings = zip(table.algo.str.endswith("bagd"), table.delay, table.step_scale, strict=True)
    final_regrets = batched.regrets(list(settings))[-1]
    our_error = table.ci95 / stats.t.ppf(0.975, table.seeds - 1)
    table["script"] = final_regrets.mean(axis=1)
    standard_error = np.hypot(our_error, stats.sem(final_regrets, 1))
    table["errors"] = (table.final_regret - table.script) / standard_error
    shown = table[["algo", "delay", "step_scale", "final_regret", "script", "errors"]]
    print(shown.round(1).to_string(index=False))
