"""Tests of reading stored runs and plotting them."""

import json
import shutil
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.text import Text
from scipy import stats

import nsm_bench
from nsm_bench.storage.discovery import find_runs
from nsm_bench.studies.leaderboard.summary_figure import LOOKS
from tests.helpers import ROOT

pytestmark = pytest.mark.slow

# Written by format 1. Never regenerate it: every later version has to open it as it is.
STORED = ROOT / "tests" / "stored" / "format_1"


def legend_texts(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_run_stored_in_format_1_opens_whole(cli):
    (run,), _ = find_runs([STORED])
    stored = pd.read_csv(STORED / "regret.csv", engine="pyarrow")
    for name, curve in run.curves(list(stored.columns[3:])).items():
        assert curve.by_seed.ravel().tolist() == stored[name].tolist()
    assert cli("plot", STORED, "--out", "old.png").code == 0
    assert Path("old.png").read_bytes().startswith(b"\x89PNG")
    assert Path("old.pdf").read_bytes().startswith(b"%PDF")


def test_curves_are_labelled_by_what_differs_and_banded_by_t_intervals(cli, drawn):
    cli("-m", "algo=doagd,dbagd", "delay=100,20", "rounds=3000", "repeats=3", "out=s")
    assert cli("plot", "s").code == 0
    assert legend_texts(drawn[0]) == ["DOAGD", "DBAGD"]
    assert [axes.get_title() for axes in drawn[0].axes] == ["delay = 20", "delay = 100"]
    rows = pd.read_csv("s/algo=dbagd,delay=20/regret.csv").query("round == 3000").regret
    low, high = stats.t.interval(0.95, 2, rows.mean(), rows.sem())
    band = drawn[0].axes[0].collections[0].get_paths()[0].vertices
    np.testing.assert_allclose(np.unique(band[band[:, 0] == 3000, 1]), [low, high])

    assert cli("plot", "s", "--against", "delay", "--log").code == 0
    assert legend_texts(drawn[-1]) == ["DOAGD", "DBAGD"]
    assert drawn[-1].axes[0].lines[0].get_xydata()[0] == pytest.approx([20, rows.mean()])
    assert "Did you mean delay?" in cli("plot", "s", "--against", "dealy").err


def test_dollar_signs_stay_text_and_approximation_is_labelled(cli, drawn):
    Path("t.csv").write_text("$^$,b,y\n1,5,1\n2,3,2\n3,8,3\n")
    args = ("adversary=regression", "adversary.path=t.csv", "adversary.regularizer=cardinality")
    cli("-m", *args, "adversary.target=$^$,y", "exact_up_to=1", "rounds=9", "out=s")
    assert cli("plot", "s").code == cli("plot", "s", "--against", "adversary.target").code == 0
    assert legend_texts(drawn[0])[0] == r"target = \$^\$ (S* approximate)"


def test_an_unfinished_run_is_skipped_with_a_warning(cli):
    for name in ("s/good", "s/cut"):
        shutil.copytree(STORED, name)
    Path("s/cut/summary.json").unlink()
    result = cli("plot", "s")
    assert (result.code, result.err) == (0, "warning: Skipping s/cut, which is unfinished.")


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("regret.csv", lambda text: text[:-5], "is damaged"),
        ("regret.csv", lambda text: "".join(text.splitlines(True)[:-1]), "is damaged"),
        ("regret.csv", lambda text: text + text.splitlines(True)[-1], "is damaged"),
        ("regret.csv", lambda text: text.replace(".", "x", 4), "is damaged"),
        ("regret.csv", lambda text: text.replace("regret", "other", 1), "is damaged"),
        ("regret.csv", lambda text: "", "is damaged"),
        ("summary.json", lambda text: text[:100], "is damaged"),
        ("summary.json", lambda text: "[]", "is damaged"),
        ("summary.json", lambda text: json.dumps({"format": 2}), "has format 2"),
    ],
)
def test_a_bad_file_is_named(name, damage, message, cli):
    shutil.copytree(STORED, "run")
    Path("run", name).write_text(damage((STORED / name).read_text()))
    result = cli("plot", "run")
    assert (result.code, result.err.count("\n")) == (1, 0)
    assert f"run/{name} {message}" in result.err
    assert not list(Path("run").glob("*.png*"))


def line_styles(axes):
    return {line.get_label(): (line.get_color(), line.get_linestyle()) for line in axes.lines}


@pytest.mark.parametrize(
    ("options", "panels"),
    [("", 9), ("--panels delay", 3), ("--panels none", 1), ("--panels algo,step_scale", 12)],
)
def test_line_styles_are_distinct_within_a_panel_and_consistent_across_panels(
    options, panels, cli, drawn
):
    args = ("algo=doagd,dbagd,dogd_nf,dbgd_nf", "delay=0,5,9", "step_scale=1,0.5,0.2")
    cli("-m", *args, "rounds=20", "out=s")
    assert cli("plot", "s", *options.split()).code == 0
    by_panel = [line_styles(axes) for axes in drawn[0].axes]
    assert [len(set(styles.values())) for styles in by_panel] == [36 // panels] * panels
    assert len({tuple(sorted(map(str, styles.values()))) for styles in by_panel}) == 1
    if not options:
        pairs = {
            (label.split(",")[0], look[0]) for styles in by_panel for label, look in styles.items()
        }
        assert len(pairs) == 4


def test_filters_name_what_they_leave_out(cli, drawn):
    cli("-m", "step_scale=1,0.01,5", "delay=0,5,9", "rounds=300", "out=s")
    result = cli("plot", "s", "--where", "delay=0,9.0", "--best", "step_scale")
    table = pd.read_csv("s/sweep.csv")
    best = table[table.delay != 5].sort_values("final_regret").groupby("delay").head(1)
    ends = [line.get_ydata()[-1] for line in drawn[0].axes[0].lines]
    assert sorted(ends) == pytest.approx(best.final_regret.tolist())
    assert "by --where delay=0,9.0: 3 runs, such as s/delay=5," in result.err
    assert "by --best: 4 runs, such as" in result.err and len(result.err) < 200
    assert "the values are 0, 5, 9" in cli("plot", "s", "--where", "delay=7").err


@pytest.mark.parametrize("options", ["--against adversary.noise --log", "--against schedule.path"])
def test_tick_labels_never_overprint(options, cli, drawn):
    names = [f"a_rather_long_name_{i}" for i in range(4)]
    for name in names:
        Path(name).write_text("delay\n1\n")
    args = ("schedule=trace", f"schedule.path={','.join(names)}", "adversary.noise=0.002,0.009")
    cli("-m", *args, "rounds=5", "seed=0,1", "out=s")
    assert cli("plot", "s", *options.split()).code == 0
    drawn[0].draw_without_rendering()
    for axes in drawn[0].axes:
        low, high = axes.get_xlim()
        ticks = [
            t for t in axes.get_xticklabels(which="both") if low <= t.get_position()[0] <= high
        ]
        boxes = [tick.get_window_extent() for tick in ticks if tick.get_text()]
        assert len(boxes) > 1 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.filterwarnings("ignore:These runs were made with different versions")
def test_load_joins_old_and_new_runs_by_the_keys_that_differ(cli):
    shutil.copytree(STORED, "all/old")
    config = json.loads((STORED / "summary.json").read_text())["config"]
    new = nsm_bench.run(**config | {"delay": 1, "seed": 5, "init": [0, 1]}, out="all/deep/new")
    frame, old = nsm_bench.load("all"), pd.read_csv(STORED / "regret.csv", engine="pyarrow")
    assert list(frame.columns) == [*old.columns, "delay", "init", "code"]
    for rows, (delay, init) in ((old, (3, "random")), (new, (1, "[0,1]"))):
        loaded = frame[(frame.delay == delay) & (frame.init == init)].reset_index(drop=True)
        pd.testing.assert_frame_equal(loaded[old.columns], rows, check_exact=True)
    assert frame.groupby("delay").code.nunique().max() == 1 and frame.code.nunique() == 2
    shutil.copytree(STORED, "all/copy")
    assert set(nsm_bench.load("all").folder) == {"old", "copy", "deep/new"}
    with pytest.raises(nsm_bench.InputError, match="not a folder"):
        nsm_bench.load("nowhere")


def test_a_leaderboard_is_plotted_with_the_selected_settings(cli, drawn):
    args = ("algo=doagd,adaptive", "adversary=graph_cut", "adversary.n=3,5,8", "delay=0")
    cli("leaderboard", *args, "rounds=99", "repeats=2", "out=b", "hydra/launcher=basic")
    summary_figure, detailed = dict.fromkeys(drawn)
    assert summary_figure.get_figwidth() == 6.75
    assert min(t.get_fontsize() for t in summary_figure.findobj(Text) if t.get_text()) >= 7
    for axes in detailed.axes:
        assert axes.get_xlabel().endswith(f"({axes.get_xscale()})")

    assert cli("plot", "b", "--against", "adversary.n").code == 0
    (axes,) = drawn[-1].axes
    ranked = pd.read_csv("b/entries.csv").dropna(subset="standing").groupby("algo").final_regret
    lines = sorted(bars.lines[0].get_ydata().tolist() for bars in axes.containers)
    np.testing.assert_allclose(lines, sorted(ranked.agg(list)), rtol=1e-5)


def test_the_summary_colours_a_learner_by_its_ratio_to_the_best(cli, drawn):
    holders = (f"class H{j}(Holds):\n    S = [{j}]" for j in range(5))
    Path("fixed.py").write_text(
        "def price(t, S): return sum([1, 1.01, 1.9, 2.1, 10.5][j] for j in S)\n"
        "class Holds:\n    def act(self, t): return self.S\n"
        "    def observe(self, t, played, f): pass\n" + "\n".join(holders)
    )
    args = "adversary=fixed.price adversary.n=5 delay=0 rounds=5 repeats=9 hydra/launcher=basic"
    cli("leaderboard", "algo=" + ",".join(f"fixed.H{j}" for j in range(5)), *args.split())
    names = {colour.lower(): name for name, (colour, _) in LOOKS.items()}
    cells = [names[to_hex(cell.get_facecolor())] for cell in drawn[0].axes[1].patches]
    assert cells == [*["best, or tied with it"] * 2, "behind, by up to 2×", "2× to 10×", "over 10×"]


def caption_text(figure):
    return " ".join(figure.get_supxlabel().split())


def test_a_sweep_over_the_papers_learners_is_plotted_on_one_scale(cli, drawn):
    args = ("algo=oagd,bagd,doagd,dbagd", "delay=0,10,20,40", "step_scale=1,0.2", "rounds=300")
    cli("-m", *args, "adversary.noise=0.5", "out=s")
    shutil.copytree("s/algo=oagd,delay=0,step_scale=1", "s/as an earlier version repeated it")
    assert cli("plot", "s").err == ""
    learners = ["OAGD (no delay)", "DOAGD", "BAGD (no delay)", "DBAGD"]
    assert legend_texts(drawn[0]) == [*learners, "step scale = 0.2", "step scale = 1"]
    assert len({axes.get_ylim() for axes in drawn[0].axes}) == 1
    assert [len(set(line_styles(axes).values())) for axes in drawn[0].axes] == [8] * 4
    assert caption_text(drawn[0]) == "sparse_learning, adversary.noise=0.5, rounds=300. One seed."


def test_the_caption_of_one_run_names_what_is_not_the_default(cli, drawn):
    cli("algo=dbagd", "algo.q=0.5", "delay=20", "adversary=team", "lipschitz=1", "out=run")
    cli("plot", "run")
    assert legend_texts(drawn[0]) == ["DBAGD"]
    assert caption_text(drawn[0]) == "team, algo.q=0.5, delay=20, lipschitz=1. One seed."


def test_a_caption_says_which_runs_have_a_setting(cli, drawn):
    Path("mine.py").write_text(
        "class A:\n    x = [0, 1]\n    def __init__(self, rate=1): pass\n"
        "    def step(self, t, g): pass\nclass B(A):\n    def __init__(self): pass"
    )
    problem = ("adversary=graph_cut", "adversary.n=2", "rounds=9", "delay=3")
    cli("-m", "algo=mine.A,mine.B,oagd", "algo.rate=7", *problem, "out=s")
    cli("plot", "s")
    assert caption_text(drawn[0]) == (
        "graph_cut, algo.rate=7 (for mine.A), adversary.n=2, delay=3 (for mine.A and mine.B), "
        "rounds=9. One seed."
    )


def test_a_key_without_effect_labels_nothing(cli, drawn):
    cli("-m", "schedule=polynomial", "delay=1,2", "step_scale=1,2", "rounds=9", "out=s")
    cli("plot", "s")
    assert (
        legend_texts(drawn[0]) == ["step scale = 1", "step scale = 2"] and len(drawn[0].axes) == 1
    )
    assert "delay" not in caption_text(drawn[0])
    assert "had no effect" in cli("plot", "s", "--against", "delay").err


@pytest.mark.parametrize("extent", ["repeats=5", "repeats=3 record_state=true"])
def test_best_compares_runs_that_differ_in_repeats_or_recording(extent, cli, drawn):
    cli("-m", "step_scale=0.1,1", "repeats=3", "rounds=200", "out=s")
    cli("step_scale=5", *extent.split(), "rounds=200", "out=s/more")
    assert cli("plot", "s", "--best", "step_scale").out.count("best:") == 1
    runs = [nsm_bench.run(step_scale=scale, repeats=3, rounds=200) for scale in (0.1, 1, 5)]
    (line,) = drawn[0].axes[0].lines
    lowest = min(rows.groupby("seed").regret.last().mean() for rows in runs)
    assert line.get_ydata()[-1] == pytest.approx(lowest)
    assert ("some runs have 5" in caption_text(drawn[0])) == (extent == "repeats=5")


def test_the_caption_notes_runs_with_no_seed_in_common(cli, drawn):
    cli("rounds=9", "repeats=2", "out=s/a")
    cli("rounds=9", "repeats=2", "seed=2", "delay=1", "out=s/b")
    cli("plot", "s")
    assert "differ in their seeds" in caption_text(drawn[0]) and "seed=" not in caption_text(
        drawn[0]
    )


def test_load_warns_of_seeds_with_fewer_rows_and_its_advice_works():
    nsm_bench.run(rounds=10, repeats=2, record_every=2, out="s/a")
    nsm_bench.run(rounds=10, seed=2, record_every=3, out="s/b")
    with pytest.warns(match="Some seeds have rows in more rounds") as caught:
        frame = nsm_bench.load("s")
    assert caught[0].filename == __file__
    filtered = eval(str(caught[0].message).partition(" use ")[2].rstrip("."), {"frame": frame})
    assert filtered.groupby("round").seed.nunique().to_dict() == {6: 3, 10: 3}


def test_a_diagnostic_with_gaps_is_drawn_from_the_seeds_that_have_it(cli, drawn):
    Path("mine.py").write_text(
        "class Gaps:\n    x = [0] * 10\n    def __init__(self, seed): self.seed = seed\n"
        "    def step(self, t, g): self.t = t\n"
        "    def diagnostics(self):\n"
        "        return {'hit': self.seed if self.seed and self.t > 5 else None, '=1+1': 2}"
    )
    cli("algo=mine.Gaps", "rounds=30", "repeats=3", "record_state=true", "out=run")
    assert cli("plot", "run", "--y", "hit").code == cli("plot", "run", "--y", "=1+1").code == 0
    np.testing.assert_array_equal(drawn[0].axes[0].lines[0].get_ydata(), [np.nan] * 5 + [1.5] * 25)
    assert "only the seeds that have a value" in caption_text(drawn[0])
    assert pd.read_csv("run/state.csv").columns[-1] == "'=1+1"
    assert set(nsm_bench.load("run")["=1+1"]) == {2}


def test_quantile_and_seed_bands_combine_a_sweep_over_seeds(cli, drawn):
    cli("-m", "seed=0,3,6", "repeats=3", "algo=dbagd", "rounds=200", "out=s")
    finals = nsm_bench.run("dbagd", rounds=200, repeats=9).groupby("seed").regret.last()
    cli("plot", "s", "--band", "quantiles")
    (axes,) = drawn[-1].axes
    band = axes.collections[0].get_paths()[0].vertices
    assert axes.lines[0].get_ydata()[-1] == pytest.approx(finals.median())
    assert np.unique(band[band[:, 0] == 200, 1]) == pytest.approx(finals.quantile([0.05, 0.95]))
    cli("plot", "s", "--band", "seeds")
    ends = [line.get_ydata()[-1] for line in drawn[-1].axes[0].lines]
    assert ends == pytest.approx([finals.mean(), *finals])


@pytest.mark.parametrize(
    "options", ["", "--log", "--against delay", "--where step_scale=1 --state"]
)
def test_a_plot_fits_a_column_with_no_small_text(options, cli, drawn):
    args = ("algo=doagd,dbagd", "delay=0,30", "step_scale=1,0.2", "rounds=2000", "repeats=2")
    cli("-m", *args, "record_state=true", "out=s")
    labels = (
        "--label",
        "doagd=Theirs",
        "--label",
        "delay:30=$d = 30$",
        "--label",
        "regret=$R$ in $",
    )
    narrower = ("--where", "algo=doagd") if "--state" in options else ()
    assert cli("plot", "s", "--width", "3.25", *labels, *options.split(), *narrower).code == 0
    figure = drawn[0]
    texts = [text for text in figure.findobj(Text) if text.get_text() and text.get_visible()]
    box = figure.get_tightbbox()
    assert figure.get_figwidth() == 3.25 and min(text.get_fontsize() for text in texts) >= 7
    assert (
        -0.01 < box.x0 < box.x1 < 3.26 and -0.01 < box.y0 < box.y1 < figure.get_figheight() + 0.01
    )
    printed = " ".join(text.get_text() for text in texts)
    assert "Theirs" in printed and "DOAGD" not in printed and r"$R$ in \$" in printed
    assert "$d = 30$" in printed or "--against" in options


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--width 0", "--width=0 is not allowed"),
        ("--width wide", "--width=wide is not allowed"),
        ("--label doagd", "expected NAME=TEXT"),
        (r"--label delay=$\nonsense$", "cannot be drawn"),
        ("--band all", "invalid choice"),
        ("--y regrett", "Did you mean regret?"),
        ("--y x_0", "needs record_state=true"),
        ("--state", "repeat the run with record_state=true"),
        ("--state --paper", "not allowed with"),
        ("--paper --log", "--log does not apply to --paper"),
        ("--paper --y loss", "--paper draws regret or estimation_error"),
        ("--paper --panels delay", "takes a, b or c"),
        ("--paper --panels c", "make no such panel"),
        ("--state --per-round", "--per-round does not apply to --state"),
        ("--against eta,mu --band seeds", "--band does not apply to a heat map"),
        ("--against delay,eta,mu", "one key, or two"),
        ("--against delay --colour delay", "only one of"),
        ("--best delay --panels delay", "cannot also set the layout"),
        ("--out p.jpg", "the formats are"),
        ("--versus delay=77", "no run has that value"),
        ("--versus delay=3", "no run differs"),
    ],
)
def test_a_bad_option_gives_a_one_line_error(options, message, cli):
    result = cli("plot", STORED, "--out", "p", *options.split())
    assert (result.code, result.err.count("\n")) == (1, 0) and message in result.err


def test_the_state_page_shows_the_first_seeds_columns(cli, drawn):
    args = ("schedule=uniform", "delay=40", "rounds=300", "repeats=2", "record_state=true")
    cli(*args, "adversary.start=3", "out=run")
    assert cli("plot", "run", "--state").out == "run/state.png and .pdf\n"
    rows, (point, regret, feedback, _) = nsm_bench.load("run").query("seed == 0"), drawn[0].axes
    np.testing.assert_array_equal(point.images[0].get_array()[:, 4::5].T, rows.filter(like="x_"))
    assert [round(bar.get_center()[1]) for bar in point.patches] == [3, 4]
    shown = [line.get_ydata().tolist() for line in (*regret.lines, *feedback.lines)]
    assert shown == [rows[name].tolist() for name in ("regret", "in_transit", "pooled")]
    assert cli("plot", "run", "--y", "used").code == 0
