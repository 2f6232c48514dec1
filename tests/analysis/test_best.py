"""Tests of --best: which runs compete, and which value ranks them."""

import itertools
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsm_bench import load
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.selection import select_best
from tests.storage.test_run_set import make_run

PROBLEM = ("adversary=graph_cut", "adversary.n=4", "repeats=3", "out=s")


def final_regret(run):
    return run.final_values("regret").mean()


@given(st.permutations(range(7)))
def test_each_combination_of_learner_specific_keys_has_a_winner(regrets):
    learners = [{"algo": "plain"}]
    learners += [{"algo": "a", "algo__x": x} for x in (1, 2)]
    learners += [{"algo": "b", "algo__x": x, "algo__y": y} for x in (1, 2) for y in (3, 4)]
    runs = [make_run(regret=r, **keys) for r, keys in zip(regrets, learners, strict=True)]
    best = select_best(RunSet(runs), ["algo"], final_regret)

    def applies(run, x, y):
        return (run.settings.get("algo.x", x), run.settings.get("algo.y", y)) == (x, y)

    for x, y in itertools.product((1, 2), (3, 4)):
        lowest = min(final_regret(run) for run in runs if applies(run, x, y))
        assert [final_regret(run) for run in best if applies(run, x, y)] == [lowest]


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0, 6, 55])
def test_a_schedule_competes_at_each_value_of_another_schedules_key(delay, cli, drawn):
    args = ("schedule=constant,polynomial", f"delay={delay}", "schedule.gamma=0.1,0.95")
    cli("-m", *args, "rounds=60", *PROBLEM)
    constant, *polynomial = pd.read_csv("s/sweep.csv").final_regret
    expected = sorted({min(constant, regret) for regret in polynomial})
    assert cli("table", "s", "--best", "schedule", "--out", "t.csv").code == 0
    assert sorted(pd.read_csv("t.csv")["mean"]) == pytest.approx(expected)
    rows = cli("table", "s", "--best", "schedule").out.partition("\n\n")[0]
    assert rows.count("±") == len(expected)
    assert cli("plot", "s", "--best", "schedule", "--panels", "none").code == 0
    ends = sorted(line.get_ydata()[-1] for line in drawn[0].axes[0].lines)
    assert ends == pytest.approx(expected)


def test_the_ranked_value_is_the_last_one_shown(cli, drawn):
    cli("-m", "rounds=30,900", *PROBLEM)
    regrets = load("s").groupby(["rounds", "round"]).regret.mean()
    assert regrets[30, 30] < regrets[900, 900] and regrets[900, 900] / 900 < regrets[30, 30] / 30
    assert "best: rounds=30 " in cli("table", "s", "--best", "rounds").out
    for command in ("table", "plot"):
        assert "best: rounds=900 " in cli(command, "s", "--best", "rounds", "--per-round").out
    assert "same rounds" in cli("table", "s", "--best", "rounds", "--versus", "algo=doagd").err


def test_the_ranking_uses_the_round_and_statistic_shown(cli, drawn):
    cli("-m", "step_scale=1,2,3,5,8,13", "delay=4", "rounds=60", *PROBLEM)
    by_round = load("s").groupby(["round", "step_scale"]).regret
    winners = by_round.mean().unstack().idxmin(axis=1)
    assert winners[20] != winners[60]
    assert f"={winners[20]:g} in" in cli("table", "s", "--best", "step_scale", "--at", "9,20").out
    median = by_round.median()[60].idxmin()
    assert median != winners[60]
    assert f"={median:g} in" in cli("plot", "s", "--best", "step_scale", "--band", "quantiles").out
    assert Path("s/regret.png").exists()
