"""Tests of --slope, against least-squares fits of the stored means."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nsm_bench
from tests.analysis.test_plots import caption_text, legend_texts

LEARNERS = """
class Wrong:
    def __init__(self, power=0.5, scale=1): self.power, self.scale = power, scale
    def act(self, t):
        return [0] if int(t**self.power) > int((t - 1) ** self.power) else []
    def observe(self, t, played, f): pass
def size(t, S): return len(S)
"""


def fitted_slope(means):
    return np.polyfit(np.log(means.index.astype(float)), np.log(means), 1)[0]


def read_table(cli, *args):
    result = cli("table", *args, "--out", "t.csv")
    assert result.code == 0, result.err
    return pd.read_csv("t.csv")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    problem = {"adversary": {"name": "sparse_learning", "n": 3, "lam": 0.6}, "rounds": 40}
    for algo in ("doagd", "dbagd"):
        for delay in (0, 2, 5, 15):
            for scale in (1, 4):
                settings = problem | {"delay": delay, "step_scale": scale, "repeats": 4}
                nsm_bench.run(algo, **settings, out=folder / f"{algo}-{delay}-{scale}")
    return folder


@pytest.fixture
def means(stored):
    """Link the sweep as `s`, and return its mean regrets at positive delays."""
    Path("s").symlink_to(stored)
    rows = nsm_bench.load(stored).query("delay > 0")
    return rows.groupby(["round", "algo", "step_scale", "delay"]).regret.mean()


def test_a_known_power_law_gives_its_exponent(cli):
    Path("law.py").write_text(LEARNERS)
    for rounds in (16, 64, 256):
        args = ("algo=law.Wrong", "adversary=law.size", "adversary.n=1", "repeats=2")
        assert cli(*args, f"rounds={rounds}", f"out=s/{rounds}").code == 0
    table = read_table(cli, "s", "--slope", "rounds")
    assert list(table) == ["slope", "low", "high", "points", "seeds"]
    assert table.iloc[0].tolist() == pytest.approx([0.5, 0.5, 0.5, 3, 2])
    assert read_table(cli, "s", "--slope", "rounds", "--per-round").slope[0] == pytest.approx(-0.5)
    assert "--at does not apply" in cli("table", "s", "--slope", "rounds", "--at", "16").err


def test_each_group_of_runs_has_a_slope_in_each_round(means, cli):
    table = read_table(cli, "s", "--slope", "delay", "--at", "20,40")
    assert len(table) == 8 and set(table.points) == {3}
    for row in table.itertuples():
        assert row.slope == pytest.approx(fitted_slope(means[row.round, row.algo, row.step_scale]))
        assert row.low <= row.slope <= row.high


def test_best_selects_at_each_point_and_the_legend_agrees_with_the_table(means, cli, drawn):
    table = read_table(cli, "s", "--slope", "delay", "--best", "step_scale")
    best = means[40].groupby(["algo", "delay"]).min()
    assert table.slope.tolist() == pytest.approx([fitted_slope(best[a]) for a in table.algo])
    cli("plot", "s", "--against", "delay", "--log", "--slope", "--best", "step_scale", "--out", "p")
    for text, row in zip(legend_texts(drawn[0]), table.itertuples(), strict=True):
        name, numbers = text.replace("−", "-").split(": slope ")
        shown = [float(number.strip("[,]")) for number in numbers.split()]
        assert name == row.algo.upper()
        assert shown == pytest.approx([row.slope, row.low, row.high], abs=0.005)
    assert "leaves out delay = 0" in caption_text(drawn[0])


def test_a_difference_has_a_slope_only_if_it_is_positive(means, cli):
    args = ("s", "--slope", "delay", "--where", "step_scale=4", "--versus")
    gap = means[40, "dbagd", 4] - means[40, "doagd", 4]
    assert read_table(cli, *args, "algo=doagd").slope.item() == pytest.approx(fitted_slope(gap))
    printed = " ".join(cli("table", *args, "algo=dbagd").out.split())
    assert "no slope, because the mean is not positive" in printed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "values", "column"),
    [
        ("rounds", "20,40,80", "rounds"),
        ("adversary.n", "3,4,5", "n"),
        ("delay", "0,2,6", "delays"),
    ],
)
def test_a_leaderboard_has_one_slope_for_each_tuned_learner(
    key, values, column, cli, only_laid_out
):
    settings = {"adversary.n": 3, "delay": 2, "rounds": 30, "adversary.lam": 0.6} | {key: values}
    args = "algo=doagd,dogd_nf adversary=sparse_learning schedule=uniform step_scale=1,9 init=0.5"
    overrides = [*args.split(), *(f"{k}={v}" for k, v in settings.items())]
    assert cli("leaderboard", *overrides, "repeats=3", "hydra/launcher=basic", "out=b").code == 0
    ranked = pd.read_csv("b/entries.csv").dropna(subset="standing").query("delays != 'no delay'")
    ranked["delays"] = ranked.delays.str.removeprefix("uniform ")
    means = ranked.set_index(["algo", column]).final_regret
    table = read_table(cli, "b", "--slope", key)
    assert table.algo.tolist() == ["doagd", "dogd_nf"]
    expected = [fitted_slope(means[algo]) for algo in table.algo]
    assert table.slope.tolist() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("table --slope algo", "needs numbers"),
        ("table --slope delay --columns delay", "cannot also set the layout"),
        ("plot --slope --against delay", "needs --against KEY and --log"),
        ("table --slope delay --best delay", "--best keeps only one"),
        ("plot --slope --log", "needs --against KEY and --log"),
        ("plot --slope --log --against delay,step_scale", "does not apply to a heat map"),
        ("plot --slope --paper", "does not apply to --paper"),
        ("plot --slope --log --against delay --band quantiles", "draws medians"),
        ("plot --slope --log --against delay --legend none", "shown in the legend"),
    ],
)
def test_a_slope_that_cannot_apply_is_refused(command, message, means, cli):
    result = cli(*command.split(), "s")
    assert (result.code, result.err.count("\n")) == (1, 0) and message in result.err
