"""The studies from end to end, made small."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nsm_bench import run
from nsm_bench.studies import rates, rivals
from tests.helpers import ROOT

SERIAL = "hydra/launcher=basic"


def test_figures_pass_overrides_through_and_redraw_from_the_files(cli):
    assert cli("figures", "schedule=uniform", "rounds=3000", "repeats=2", SERIAL).code == 0
    folder = Path("results/figures_repeats=2,rounds=3000,schedule=uniform")
    table = pd.read_csv(folder / "final_regret.csv").set_index(["algo", "delay", "step_scale"])
    direct = run("dbagd", schedule="uniform", delay=500, step_scale=0.2, rounds=3000, repeats=2)
    finals = direct.regret[direct["round"] == 3000]
    assert len(table) == 24
    assert table.final_regret["dbagd", 500, 0.2] == pytest.approx(finals.mean(), rel=1e-5)

    assert cli("plot", folder, "--paper", "--out", "again").code == 0
    drawn = {file.name: file.read_bytes() for file in folder.glob("figure*")}
    assert len(drawn) == 12
    assert drawn == {file.name: file.read_bytes() for file in Path("again").iterdir()}


def test_rates_stay_under_their_bounds(cli, monkeypatch):
    for name, value in {
        "HORIZONS": (500, 2000),
        "DELAYS": (1, 9),
        "SIZES": (2, 3),
        "T": 2000,
    }.items():
        monkeypatch.setattr(rates, name, value)
    assert cli("rates", "repeats=8", "out=r", SERIAL).code == 0
    points = pd.read_csv("r/rates.csv")
    assert len(points) == 32 + 10
    bounded, blocks = points.dropna(subset="bound"), points.query("adversary == 'block signs'")
    assert (bounded[bounded.adversary != "trap"].eval("expected_regret < bound")).all()
    assert bounded.eval("alpha_beta_regret < bound").all() and len(bounded) == 40
    by_delay = blocks[blocks.varied == "delay"]
    closed = 4 * np.sqrt((by_delay.value + 1) * 2000 / (2 * np.pi))
    np.testing.assert_allclose(by_delay.lower_bound, closed, rtol=1e-5)
    assert Path("r/rates.png").exists()


def test_rates_fit_a_users_exponent(cli, monkeypatch):
    monkeypatch.setattr(rates, "HORIZONS", (100, 400))
    Path("mine.py").write_text(
        "class Idle:\n    def __init__(self, n): self.x = [0] * n\n    def step(self, t, g): pass"
    )
    assert cli("rates", "algo=mine.Idle", "repeats=3", "out=r", SERIAL).code == 0
    fits = pd.read_csv("r/exponents.csv").set_index("adversary")
    assert set(fits.algo) == {"mine.Idle"} and fits.exponent["trap"] == pytest.approx(1)


def test_figures_add_a_users_learner_and_plot_names_what_it_cannot_place(cli):
    shutil.copy(ROOT / "examples" / "momentum.py", "mine.py")
    words = ("rounds=60", "repeats=1", "adversary=graph_cut")
    assert (
        cli("figures", "algo=mine.Momentum,doagd", "algo.beta=0.5", *words, "out=f", SERIAL).code
        == 0
    )
    assert (pd.read_csv("f/final_regret.csv").algo == "mine.Momentum").sum() == 12
    cli(*words, "delay=7", "out=f/odd")
    assert "no such panel: f/odd." in cli("plot", "f", "--paper", "--out", "with").err
    for folder in Path("f/runs").glob("algo=mine*"):
        shutil.rmtree(folder)
    cli("plot", "f", "--paper", "--out", "without")
    own, added, plain = (
        Path(name, "figure2.png").read_bytes() for name in ("f", "with", "without")
    )
    assert own == added != plain


def test_rivals_are_compared_in_pairs(cli, monkeypatch):
    monkeypatch.setattr(rivals, "DELAYS", (9,))
    monkeypatch.setattr(rivals, "STEP_SCALES", (1,))
    assert cli("rivals", "rounds=200", "repeats=2", "out=r", SERIAL).code == 0
    table = pd.read_csv("r/rivals.csv").set_index("algo")
    gap = table.final_regret["dogd_nf"] - table.final_regret["doagd"]
    assert table.difference["dogd_nf"] == pytest.approx(gap, abs=0.1)
