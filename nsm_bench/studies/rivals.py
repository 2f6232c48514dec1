"""Repeats the experiment of Yang, Wan and Zhang (AAAI 2025) on 50 seeds, with q chosen on others.
Writes rivals.csv, with paired differences.
"""

from itertools import product

from nsm_bench.studies.leaderboard.tuning import Search, tune
from nsm_bench.studies.study import FINAL, Study
from nsm_bench.support.intervals import mean_and_half_width
from nsm_bench.support.keys.limits import MAX_ROUNDS

VARIED = ("algo", "algo.q", "algo.steps", "delay", "step_scale", "experiment")

# Each learner, and the one it is reported to beat.
REPORTED_TO_BEAT = {
    "doagd": None,
    "dogd_nf": "doagd",
    "dbagd": None,
    "dbgd_nf": "dbagd",
    "bdbgd_nf": "dbgd_nf",
}
BANDIT, Q_GRID = ("dbagd", "dbgd_nf", "bdbgd_nf"), {"algo.q": [1, 0.1, 0.01]}  # their grid
DELAYS = (9, 19, 499)
# They give no L. A step 10 times as long shows how much the ranking rests on our choice of it.
STEP_SCALES = (1, 10)


def run(study: Study) -> None:
    study.pass_on_the_rest(VARIED)
    defaults = {"experiment": "rivals", "algo.steps": "max_delay", "record_every": MAX_ROUNDS}
    defaults["repeats"] = 50
    keys = ("step_scale", "delay", "algo")
    grid = product(STEP_SCALES, DELAYS, REPORTED_TO_BEAT)
    seeds = {"seeds": study.seeds(defaults)}
    study.refuse_to_shrink(
        "rivals.csv", [dict(zip(keys, x, strict=True)) | seeds for x in grid], keys
    )
    rows = []
    for scale in STEP_SCALES:
        names = list(product(DELAYS, REPORTED_TO_BEAT))
        searches = {
            (d, algo): Search({"delay": d, "algo": algo, "step_scale": scale}, Q_GRID, grows=False)
            for d, algo in names
            if algo in BANDIT
        }
        tune(study, list(searches.values()), defaults, repeats=20)
        cases = [
            {"delay": d, "algo": algo, "step_scale": scale}
            | (searches[d, algo].best if algo in BANDIT else {})
            for d, algo in names
        ]
        runs = dict(zip(names, study.execute(cases, defaults, under=FINAL), strict=True))
        for (delay, algo), run in runs.items():
            row = {"step_scale": scale, "delay": delay, "algo": algo}
            row |= {"q": run.settings.get("algo.q")} | run.regret_columns()
            if rival := REPORTED_TO_BEAT[algo]:
                gap = run.final_values("regret") - runs[delay, rival].final_values("regret")
                difference, ci95 = mean_and_half_width(gap)
                row |= {"against": rival, "difference": difference, "difference_ci95": ci95}
            rows.append(row)
    study.save("rivals.csv", rows)
