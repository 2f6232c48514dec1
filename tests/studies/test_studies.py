"""The studies from end to end, made small."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nsm_bench import run
from nsm_bench.storage.runs import Run
from nsm_bench.studies import figures, quantiles, rates, rivals
from tests.helpers import ROOT, summary

pytestmark = pytest.mark.slow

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


def test_rates_stay_under_their_bounds(cli, monkeypatch, drawn):
    for name, value in {
        "HORIZONS": (500, 2000),
        "DELAYS": (1, 9),
        "SIZES": (2, 3),
        "T": 2000,
    }.items():
        monkeypatch.setattr(rates, name, value)
    monkeypatch.setattr(quantiles, "SEEDS", 21)
    result = cli("rates", "repeats=8", "out=r", SERIAL)
    assert result.code == 0 and "empty set" not in result.err
    tails = pd.read_csv("r/quantiles.csv").set_index(["algo", "delta"])
    assert len(tails) == 24 and (tails["quantile"] < tails.bound).all()
    alone = run("oagd", {"name": "graph_cut", "n": 4}, repeats=21, record_every=10**4)
    assert tails["quantile"]["oagd", 0.1] == pytest.approx(sorted(alone.regret)[18], rel=1e-5)
    # The appendix's bounds, with the theorems' η and μ put in by hand, at n = 4 and T = 10⁴.
    L, scale, logarithm = tails.lipschitz.iloc[0], 10 ** (8 / 3), np.log(4 / 0.01)
    oagd = L * (200 + 100 * np.sqrt(2 * np.log(100)))
    bagd = 26 * scale + 300 * np.sqrt(logarithm) + 12 * scale * np.sqrt(16 + 4 * logarithm)
    bagd += 12 * 10 ** (4 / 3) * np.sqrt(logarithm)
    assert tails.bound["oagd", 0.01] == pytest.approx(oagd, rel=1e-4)
    assert tails.bound["bagd", 0.01] == pytest.approx(L * bagd, rel=1e-4)
    points = pd.read_csv("r/rates.csv")
    assert len(points) == 52
    bounded, blocks = points.dropna(subset="bound"), points.query("adversary == 'block signs'")
    assert (bounded[bounded.adversary != "trap"].eval("expected_regret < bound")).all()
    assert bounded.eval("alpha_beta_regret < bound").all() and len(bounded) == 50
    by_delay = blocks[blocks.varied == "delay"]
    closed = 4 * np.sqrt((by_delay.value + 1) * 2000 / (2 * np.pi))
    np.testing.assert_allclose(by_delay.lower_bound, closed, rtol=1e-5)
    assert Path("r/rates.png").exists()
    sparse = [Run(f, summary(f)) for f in Path("r/runs").glob("*sparse_learning*")]
    seeds = [seed for each in sparse for seed in each.summary["seeds"]]
    assert len(sparse) == 8 and all(each.settings["lipschitz"] == "auto" for each in sparse)
    for seed in seeds:
        assert seed["best_set"] == [] and seed["alpha"] == pytest.approx(1 / 3)
        assert seed["alpha_beta_regret"] == pytest.approx(seed["regret"])
    check_rates_layout(drawn[0], [3, 3, 3, 2])


def check_rates_layout(figure, panels_per_row):
    """Check that each row is full, and that each legend is inside it and under its x label."""
    assert [len(row.axes) for row in figure.subfigs] == panels_per_row
    figure.draw_without_rendering()
    for row in figure.subfigs:
        assert row.axes[-1].bbox.x1 > 0.95 * figure.bbox.width
        for axes in row.axes:
            legend = axes.get_legend().get_window_extent()
            assert row.bbox.y0 <= legend.y0 < legend.y1 <= axes.xaxis.label.get_window_extent().y0
            assert axes.bbox.height > 2 * figure.dpi


def test_rates_warn_if_an_override_makes_the_best_set_nonempty(cli, monkeypatch, only_laid_out):
    for name, value in {"HORIZONS": (20, 40), "DELAYS": (1, 2), "SIZES": (2, 3), "T": 40}.items():
        monkeypatch.setattr(rates, name, value)
    monkeypatch.setattr(quantiles, "SEEDS", 2)
    result = cli("rates", "adversary.scale=10", "repeats=1", "out=r", SERIAL)
    assert result.code == 0 and "S* is not known to be the empty set" in result.err


def test_rates_fit_a_users_exponent(cli, monkeypatch, drawn):
    monkeypatch.setattr(rates, "HORIZONS", (100, 400))
    Path("mine.py").write_text(
        "class Idle:\n    def __init__(self, n): self.x = [0] * n\n    def step(self, t, g): pass"
    )
    assert cli("rates", "algo=mine.Idle", "repeats=3", "out=r", SERIAL).code == 0
    fits = pd.read_csv("r/exponents.csv").set_index("adversary")
    assert set(fits.algo) == {"mine.Idle"} and fits.exponent["trap"] == pytest.approx(1)
    check_rates_layout(drawn[0], [3, 2])


def test_figures_add_a_users_learner_and_plot_names_what_it_cannot_place(cli):
    shutil.copy(ROOT / "examples" / "momentum.py", "mine.py")
    args = ("rounds=60", "repeats=1", "adversary=graph_cut")
    assert (
        cli("figures", "algo=mine.Momentum,doagd", "algo.beta=0.5", *args, "out=f", SERIAL).code
        == 0
    )
    assert (pd.read_csv("f/final_regret.csv").algo == "mine.Momentum").sum() == 12
    cli(*args, "delay=7", "out=f/odd")
    assert "no such panel: f/odd." in cli("plot", "f", "--paper", "--out", "with").err
    for folder in Path("f/runs").glob("*mine.momentum*"):
        shutil.rmtree(folder)
    cli("plot", "f", "--paper", "--out", "without")
    first, added, plain = (
        Path(name, "figure2.png").read_bytes() for name in ("f", "with", "without")
    )
    assert first == added != plain


def test_rivals_are_compared_in_pairs(cli, monkeypatch):
    monkeypatch.setattr(rivals, "DELAYS", (9,))
    monkeypatch.setattr(rivals, "STEP_SCALES", (1,))
    assert cli("rivals", "rounds=200", "repeats=2", "out=r", SERIAL).code == 0
    table = pd.read_csv("r/rivals.csv").set_index("algo")
    gap = table.final_regret["dogd_nf"] - table.final_regret["doagd"]
    assert table.difference["dogd_nf"] == pytest.approx(gap, abs=0.1)


def test_rates_on_a_users_loss(cli):
    Path("mine.py").write_text(
        "def price(t, S): return -len(S)\n"
        "class Idle:\n    x = [0, 0]\n    def step(self, t, g): pass"
    )
    args = ("rates", "adversary=mine.price", "adversary.n=2", "rounds=50,200", "repeats=2", SERIAL)
    assert cli(*args, "out=papers").code == cli(*args, "algo=mine.Idle", "out=own").code == 0
    assert pd.read_csv("papers/exponents.csv").algo.tolist() == ["oagd", "bagd", "doagd", "dbagd"]
    assert pd.read_csv("own/exponents.csv").exponent.tolist() == pytest.approx([1, 1])


def legends(figure):
    return [[text.get_text() for text in axes.get_legend().get_texts()] for axes in figure.axes]


def test_figures_at_the_users_delays_and_steps_are_those_of_a_sweep(cli, drawn):
    args = ("step_scale=0.5,2", "rounds=200", "repeats=2", "adversary.k=4", SERIAL)
    assert cli("figures", "delay=40,10", *args, "out=f").code == 0
    first = drawn[0]
    assert legends(first)[0] == ["OAGD, no delay", "DOAGD, delay 40", "DOAGD, delay 10"]
    assert legends(first)[2][2:] == ["DOAGD, delay 40", "DBAGD, delay 40"]
    assert "adversary.k=4, rounds=200. Step size × 0.5." in first.get_supxlabel()
    assert len({axes.get_ylim() for axes in first.axes}) == 1
    assert len(pd.read_csv("f/claims.csv").query("change == 'larger step'")) == 6

    cli("-m", "algo=doagd,dbagd", "delay=0,40,10", *args, "out=s")
    assert cli("plot", "s", "--paper").err == ""
    names = sorted(file.name for file in Path("f").glob("*.png"))
    assert len(names) == 4
    assert all(Path("f", name).read_bytes() == Path("s", name).read_bytes() for name in names)


def test_a_sweep_over_two_problems_is_not_mixed_in_the_papers_panels(cli, drawn):
    cli("-m", "delay=0,5", "adversary.n=4,5", "rounds=20", "out=s")
    assert "differ in adversary.n; choose with --where" in cli("plot", "s", "--paper").err
    assert cli("plot", "s", "--paper", "--where", "adversary.n=4").code == 0
    assert legends(drawn[0]) == [["OAGD, no delay", "DOAGD, delay 5"]]


def test_figures_say_how_to_fit_the_delays_to_a_short_horizon(cli, drawn):
    args = ("figures", "rounds=1500", "repeats=1", "step_scale=1", "adversary.n=4", SERIAL)
    assert cli(*args).err.endswith("add delay=75,150,300.")
    assert "At delay 2000, no feedback" in " ".join(drawn[0].get_supxlabel().split())
    assert cli(*args, "delay=75,150,300").err == ""


def test_plain_figures_add_thinned_seeds_to_the_first_ones(cli, drawn, monkeypatch):
    monkeypatch.setattr(figures, "STEP_SCALES", (1.0,))
    monkeypatch.setattr(figures, "DELAYS", (500,))
    monkeypatch.setitem(figures.FURTHER_SEEDS, "repeats", 3)
    assert cli("figures", SERIAL).code == 0
    folder, rows = Path("results/figures"), run("dbagd", delay=500, repeats=13)
    first = pd.read_csv(folder / "runs/algo=dbagd,delay=500,step_scale=1/regret.csv")
    assert len(first) == 10 * 10_000 and set(pd.read_csv(folder / "final_regret.csv").seeds) == {13}
    rounds, mean = drawn[0].axes[1].lines[1].get_data()
    np.testing.assert_allclose(mean, rows.groupby("round").regret.mean()[rounds])
    assert cli("plot", folder, "--paper", "--out", "again").err == ""
    assert Path("again/figure1.png").read_bytes() == (folder / "figure1.png").read_bytes()


SMALL = ("rounds=40", "adversary=graph_cut", "adversary.n=3", SERIAL)


@pytest.mark.parametrize(
    ("schedule", "names"),
    [
        ("polynomial", ["delay ⌊t^0.5⌋"]),
        ("uniform", ["delay up to 5", "delay up to 9"]),
        ("heavy_tail", ["mean delay 5", "mean delay 9"]),
        ("trace", ["delays of flights"]),
    ],
)
def test_figures_name_the_delays_that_were_run(schedule, names, cli, drawn):
    args = (f"schedule={schedule}", "delay=5,9", "step_scale=1", "repeats=2", "algo=adaptive")
    assert cli("figures", *args, *SMALL, "out=f").code == 0
    assert legends(drawn[0])[0] == ["OAGD, no delay", *(f"DOAGD, {x}" for x in names), "adaptive"]
    assert "except for adaptive" in " ".join(drawn[0].get_supxlabel().split())
    table = pd.read_csv("f/final_regret.csv").query("algo == 'adaptive'")
    assert table.delays.tolist() == ["no delay", *names]
    alone = run("adaptive", {"name": "graph_cut", "n": 3}, rounds=40, repeats=2)
    mean = alone.groupby("seed").regret.last().mean()
    assert table.final_regret.iloc[0] == pytest.approx(mean, rel=1e-5)


def test_an_extra_learner_joins_the_figures_of_a_folder_on_all_their_seeds(cli, drawn, monkeypatch):
    monkeypatch.setattr(figures, "STEP_SCALES", (1.0,))
    monkeypatch.setattr(figures, "DELAYS", (500,))
    monkeypatch.setitem(figures.FIRST_SEEDS, "repeats", 1)
    monkeypatch.setattr(figures, "FURTHER_SEEDS", {"seed": 1, "repeats": 2, "record_every": 100})
    path = Path("results/figures/final_regret.csv")
    cli("figures", SERIAL)
    before = pd.read_csv(path)
    assert cli("figures", "algo=dogd_nf", "out=results/figures", SERIAL).code == 0
    table = pd.read_csv(path)
    assert table[:4].equals(before) and table.seeds.tolist() == [3] * 6
    assert cli("figures", SERIAL).code == 0 and pd.read_csv(path).equals(table)

    for folder in Path("results/figures").glob("*/algo=dogd*"):
        shutil.rmtree(folder)
    assert "holds a row for algo=dogd_nf delay=0 step_scale=1" in cli("figures", SERIAL).err
    assert pd.read_csv(path).equals(table)
    assert cli("figures", "overwrite=true", SERIAL).code == 0 and pd.read_csv(path).equals(before)
