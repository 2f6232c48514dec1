"""Repeat the experiment of Yang, Wan and Zhang (AAAI 2025) on 50 seeds, with q tuned on separate
seeds. Writes rivals.csv, with the paired difference between each of their learners and its
baseline.
"""

from itertools import product

from nsm_bench.studies.leaderboard.tuning import Search, tune
from nsm_bench.studies.study import FINAL, Study
from nsm_bench.support.intervals import mean_and_half_width
from nsm_bench.support.keys.limits import MAX_ROUNDS

VARIED = ("algo", "algo.q", "algo.steps", "delay", "step_scale", "experiment")

# Each learner, and the baseline that it is reported to beat.
REPORTED_TO_BEAT = {
    "doagd": None,
    "dogd_nf": "doagd",
    "dbagd": None,
    "dbgd_nf": "dbagd",
    "bdbgd_nf": "dbgd_nf",
}
BANDIT, Q_GRID = ("dbagd", "dbgd_nf", "bdbgd_nf"), {"algo.q": [1, 0.1, 0.01]}  # that paper's grid
DELAYS = (9, 19, 499)
# That paper gives no L. A step 10 times as long shows how much the ranking depends on our choice.
STEP_SCALES = (1, 10)


def run(study: Study) -> None:
    """Tune q for the bandit learners, run all five learners, and write rivals.csv."""
    study.forward_overrides(VARIED)
    defaults = {"experiment": "rivals", "algo.steps": "max_delay", "record_every": MAX_ROUNDS}
    defaults["repeats"] = 50
    # In the runs of the bandit learners, tuning sets q.
    learners = [{"algo": algo} | (Q_GRID if algo in BANDIT else {}) for algo in REPORTED_TO_BEAT]
    study.apply_edits(
        [{**case, "delay": DELAYS, "step_scale": STEP_SCALES} for case in learners], defaults
    )
    columns, seeds = ("step_scale", "delay", "algo"), study.count_seeds(defaults)
    grid = product(STEP_SCALES, DELAYS, REPORTED_TO_BEAT)
    planned = [dict(zip(columns, values, strict=True), seeds=seeds) for values in grid]
    study.check_no_results_lost("rivals.csv", planned, columns)
    rows = []
    for scale in STEP_SCALES:
        cases = {
            (delay, algo): {"delay": delay, "algo": algo, "step_scale": scale}
            for delay, algo in product(DELAYS, REPORTED_TO_BEAT)
        }
        searches = [Search(c, Q_GRID, grows=False) for c in cases.values() if c["algo"] in BANDIT]
        tune(study, searches, defaults, repeats=20)
        for search in searches:
            cases[search.case["delay"], search.case["algo"]] |= search.selected
        runs = dict(zip(cases, study.run_cases(list(cases.values()), defaults, FINAL), strict=True))
        for (delay, algo), run in runs.items():
            row = {"step_scale": scale, "delay": delay, "algo": algo}
            row |= {"q": run.settings.get("algo.q")} | run.regret_columns()
            if baseline := REPORTED_TO_BEAT[algo]:
                gap = run.final_values("regret") - runs[delay, baseline].final_values("regret")
                difference, ci95 = mean_and_half_width(gap)
                row |= {"against": baseline, "difference": difference, "difference_ci95": ci95}
            rows.append(row)
    study.save_table("rivals.csv", rows)
