"""Plot regret and evaluations per round against n on `baskets`, into results/sizes."""

from pathlib import Path

import pandas as pd
from matplotlib.ticker import NullFormatter

from benchmarks.process import measure
from nsm_bench.analysis import style
from nsm_bench.analysis.labels import Labeller
from nsm_bench.analysis.looks import learner_look
from nsm_bench.studies.leaderboard.results import TITLES, Leaderboard

FOLDER = Path("results/sizes")
SIZES = (10, 30, 100, 300, 1000)
COMMAND = (
    "leaderboard suite=large adversary=baskets delay=0 rounds=2000 repeats=5 "
    "algo=doagd,hedge,adaptive,challenger,dbagd,random,one_plus_one,adaptive_bandit,pairwise"
)


def main() -> None:
    sizes = ",".join(map(str, SIZES))
    measure(*COMMAND.split(), f"adversary.n={sizes}", f"out={FOLDER / 'runs'}")
    board = Leaderboard(FOLDER / "runs")
    columns = ["n", "expected_regret", "expected_ci95", "evaluations_per_round"]
    table = pd.DataFrame(row for row in board.entries.values() if not row.cause)
    table = table[["algo", "feedback", *columns]].astype(dict.fromkeys(columns, float))
    table.to_csv(FOLDER / "sizes.csv", index=False, float_format="%g")
    with style.saved_figure(FOLDER / "sizes", 6.75, 3.3) as canvas:
        full, bandit, cost = canvas.subplots(1, 3, sharex=True)
        bandit.sharey(full)
        for algo, rows in table.groupby("algo", sort=False):
            is_bandit = rows.feedback.iloc[0] == "bandit"
            look, axes = learner_look(algo, [algo]), bandit if is_bandit else full
            axes.errorbar(rows.n, rows.expected_regret, rows.expected_ci95, label=algo, **look)
            if not is_bandit:
                cost.plot(rows.n, rows.evaluations_per_round, **look)
        full.set(title=TITLES["full"], ylabel="Expected regret (log)")
        bandit.set(title=TITLES["bandit"])
        cost.set(title="Cost of full information", ylabel="Evaluations per round (log)")
        for axes in (full, bandit, cost):
            axes.set(xscale="log", yscale="log", xlabel="n (log)")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(NullFormatter())
        canvas.legend(loc="outside upper center", ncols=5, handlelength=2.5, columnspacing=1)
        style.add_caption(
            canvas,
            f"baskets, no delay, {board.describe_sizes()}; bars are 95% intervals. "
            "A curve ends where its learner is too large or too slow. "
            "A bandit learner gets one evaluation a round.",
            Labeller(),
        )
    print(table.to_string(index=False))
