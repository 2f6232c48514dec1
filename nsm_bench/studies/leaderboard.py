"""Every learner on every kind of loss, under three kinds of delay."""

from itertools import product
from typing import Any

import numpy as np

from nsm_bench.keys.limits import MAX_ROUNDS
from nsm_bench.plots.leaderboard import plot_leaderboard
from nsm_bench.studies.study import COMMON_HELP, Study
from nsm_bench.studies.tuning import tune

HELP = f"""\
python -m nsm_bench leaderboard [key=value ...]

Plays every learner on every kind of loss, under three kinds of delay.
{COMMON_HELP}"""

VARIED = ("algo", "algo.q", "adversary", "adversary.move_every", "schedule", "delay", "step_scale")

# OAGD and BAGD are DOAGD and DBAGD without delay.
FULL = ("doagd", "dogd_nf", "hedge", "adaptive")
BANDIT = ("dbagd", "dbgd_nf", "bdbgd_nf", "exp3", "adaptive_bandit")
OURS = ("adaptive", "adaptive_bandit")

LOSSES: dict[str, dict[str, Any]] = {
    "sparse_learning": {"adversary": "sparse_learning"},
    "moving support": {"adversary": "sparse_learning", "adversary.move_every": 2000},
    "regression": {"adversary": "regression"},
    "variance_reduction": {"adversary": "variance_reduction"},
    "graph_cut": {"adversary": "graph_cut"},
    "random_signs": {"adversary": "random_signs"},
}
DELAYS: dict[str, dict[str, Any]] = {
    "no delay": {"schedule": "constant", "delay": 0},
    "constant 500": {"schedule": "constant", "delay": 500},
    "heavy tail 500": {"schedule": "heavy_tail", "delay": 500},
}
STEP_SCALES = (1, 0.2, 5, 25, 125, 625)


def run(study: Study) -> None:
    defaults = {"repeats": 10, "record_every": MAX_ROUNDS}
    plain = {
        (losses, delays, algo): LOSSES[losses] | DELAYS[delays] | {"algo": algo}
        for losses, delays, algo in product(LOSSES, DELAYS, FULL + BANDIT)
    }
    published = {name: case for name, case in plain.items() if case["algo"] not in OURS}
    tuned = dict(
        zip(
            published,
            tune(study, list(published.values()), defaults, STEP_SCALES, seeds=3),
            strict=True,
        )
    )
    entries = [
        (name, steps, cases[name])
        for name in plain
        for steps, cases in (("default", plain), ("tuned", tuned))
        if name in cases
    ]
    runs = study.execute([case for *_, case in entries], defaults, under="final")

    rows = []
    for ((losses, delays, algo), steps, _), run in zip(entries, runs, strict=True):
        # The median leaves out the seed that paid for compiling.
        seconds = np.median([seed["seconds"]["loop"] for seed in run.summary["seeds"]])
        rows.append(
            {"losses": losses, "delays": delays, "feedback": "full" if algo in FULL else "bandit"}
            | {"algo": algo, "steps": steps, "step_scale": run.settings["step_scale"]}
            | {"q": run.settings.get("algo.q")}
            | run.regret_columns()
            | {"microseconds_per_round": round(1e6 * seconds / run.settings["rounds"], 2)}
        )
    study.save("leaderboard.csv", rows)
    plot_leaderboard(study.folder)
    study.figures.append(study.folder / "leaderboard")
