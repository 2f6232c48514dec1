"""`leaderboard rounds=a,b` has a setting for each horizon, which is tuned separately."""

from itertools import product
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import summary

pytestmark = pytest.mark.usefixtures("only_laid_out")

SUITE = """
algos: [doagd]
losses: {cut: {adversary: graph_cut, rounds: 7}}
schedules: {constant: {schedule: constant, rounds: 7}}
delays: [2]
grids: {}
repeats: 2
confirming_repeats: 0
"""


@pytest.fixture
def leaderboard(cli):
    Path("s.yaml").write_text(SUITE)

    def run(*args, out="b"):
        return cli("leaderboard", "suite=s.yaml", f"out={out}", "hydra/launcher=basic", *args)

    return run


def ranked_entries(folder="b"):
    return pd.read_csv(f"{folder}/entries.csv").dropna(subset="standing")


@pytest.mark.slow
def test_each_horizon_has_the_results_of_a_leaderboard_of_its_own(leaderboard):
    grid = ("step_scale=0.1,0.3,1,3", "init=0.5")
    assert leaderboard("rounds=10,200", *grid).code == 0
    together = ranked_entries().set_index("losses")
    columns = ["rounds", "settings", "tuned_over", "expected_regret"]
    for rounds in (10, 200):
        assert leaderboard(f"rounds={rounds}", *grid, out=f"alone{rounds}").code == 0
        alone = ranked_entries(f"alone{rounds}").set_index("losses").loc["cut", columns]
        assert together.loc[f"cut rounds={rounds}", columns].tolist() == alone.tolist()
    trials = Path("b/runs/tuning").glob("*/")
    assert {summary(trial)["config"]["rounds"] for trial in trials} == {10, 200}


@pytest.mark.slow
def test_horizons_combine_with_sizes_and_delays_and_replace_those_of_the_suite(leaderboard):
    assert leaderboard("rounds=10,2e1,20", "adversary.n=3,4", "delay=0,2").code == 0
    recorded = {}
    for row in ranked_entries().itertuples():
        config = summary(Path("b", row.folder))["config"]
        sizes = config["adversary"]["n"], config["rounds"], config["delay"]
        recorded[row.losses, row.delays] = sizes
    assert recorded == {
        (f"cut n={n} rounds={rounds}", "constant 2" if delay else "no delay"): (n, rounds, delay)
        for n, rounds, delay in product((3, 4), (10, 20), (0, 2))
    }


@pytest.mark.slow
def test_a_rerun_reuses_its_horizons_and_drops_none_unless_asked(leaderboard):
    def finish_times():
        return {file: file.stat().st_mtime_ns for file in Path("b").glob("runs/*/*/summary.json")}

    leaderboard("rounds=10,20", "step_scale=1,1.001")
    before = finish_times()
    assert leaderboard("rounds=40,20,10", "step_scale=1,1.001").code == 0
    assert before.items() < finish_times().items()
    before = finish_times()
    refused = leaderboard("rounds=10,40", "step_scale=1,1.001")
    assert refused.code == 1 and "cut rounds=20" in refused.err
    assert leaderboard("rounds=10,40", "step_scale=1,1.001", "overwrite=tables").code == 0
    assert ranked_entries().rounds.tolist() == [10, 40] and finish_times() == before


@pytest.mark.parametrize("bad", ["0", "2.5", "many"])
def test_a_bad_horizon_is_refused_before_anything_runs(bad, leaderboard):
    result = leaderboard(f"rounds=10,{bad}")
    assert result.code == 1 and f"rounds={bad}" in result.err and not Path("b").exists()
