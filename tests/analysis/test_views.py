"""Tests of tables, heat maps and differences, checked against the CSV files."""

import shutil
import subprocess
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from nsm_bench import load
from nsm_bench.analysis.text_table import format_to_interval
from nsm_bench.cli.main import main
from tests.analysis.test_plots import caption_text, legend_texts
from tests.helpers import ROOT, finish, start

SWEEP = "algo=oagd,doagd,adaptive delay=2,10 step_scale=1,3 adversary.n=3,4"
PROBLEM = "adversary=graph_cut rounds=40 repeats=4 record_every=10 hydra/launcher=basic"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("nsm_bench.cli.interrupt.watch_for_ctrl_c", lambda: None)
        assert main(["-m", *SWEEP.split(), *PROBLEM.split(), f"out={folder}"]) == 0
    return folder, load(folder).rename(columns={"adversary.n": "n"})


@pytest.fixture
def regrets(stored):
    """Return a function that gives each seed's regret in round t, for a pandas query."""
    Path("s").symlink_to(stored[0])
    return lambda query, t=40: stored[1].query(f"round == {t} and {query}").regret.to_numpy()


def half_width(values):
    return stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)


@pytest.mark.slow
def test_a_csv_table_has_each_run_once_in_full_precision(regrets, cli):
    assert cli("table", "s", "--at", "20,40", "--per-round", "--out", "t.csv").code == 0
    table = pd.read_csv("t.csv").rename(columns={"adversary.n": "n"})
    assert list(table)[-4:] == ["round", "mean", "ci95", "seeds"] and len(table) == 2 * (4 + 8 + 4)
    for row in table.fillna({"delay": 0, "step_scale": 1}).to_dict("records"):
        query = " and ".join(f"{key} == {row[key]!r}" for key in list(table)[:-4])
        values = regrets(query, row["round"]) / row["round"]
        assert [row["mean"], row["ci95"]] == pytest.approx(
            [values.mean(), half_width(values)], rel=1e-13
        )


def test_a_difference_is_paired_and_the_table_agrees_with_the_plot(regrets, cli, drawn):
    options = ("--versus", "algo=doagd", "--where", "n=3", "--where", "step_scale=3")
    lines = cli("table", "s", *options, "--columns", "delay").out.splitlines()
    assert lines[0].split("  ")[0] == "algo" and lines[0].endswith("delay = 10")
    cli("plot", "s", *options, "--out", "p")
    assert legend_texts(drawn[0]) == ["OAGD (no delay)", "adaptive"]
    for i, (algo, axes) in enumerate((("oagd", 0), ("adaptive", 1))):
        delay = (2, 10)[axes]
        values = regrets(
            f"algo == '{algo}' and delay == {delay * i} and n == 3 and step_scale == 3"
        )
        gap = values - regrets(
            f"algo == 'doagd' and delay == {delay} and n == 3 and step_scale == 3"
        )
        assert format_to_interval(gap.mean(), half_width(gap)) in lines[1 + i]
        ends = {
            line.get_label().lower().partition(",")[0]: line.get_ydata()[-1]
            for line in drawn[0].axes[axes].lines
        }
        assert ends[algo] == pytest.approx(gap.mean())


def test_a_heat_map_shows_each_mean_and_frames_the_lowest(regrets, cli, drawn):
    args = ("--against", "delay,step_scale", "--where", "algo=doagd,oagd", "--out", "p.svg")
    assert cli("plot", "s", *args, "--width", "3.25").out == "p.svg\n"
    assert Path("p.svg").read_text().startswith("<?xml") and not list(Path().glob("*.png"))
    *panels, _ = drawn[0].axes
    assert len({axes.collections[0].get_clim() for axes in panels}) == 1 and len(panels) == 4
    means = [
        regrets(f"algo == 'doagd' and n == 4 and delay == {delay} and step_scale == {scale}").mean()
        for scale in (1, 3)
        for delay in (2, 10)
    ]
    assert panels[3].get_title() == "DOAGD, n = 4"
    assert [float(text.get_text()) for text in panels[3].texts] == pytest.approx(means, rel=5e-3)
    (frame,) = panels[3].patches
    assert 2 * int(frame.get_y()) + int(frame.get_x()) == np.argmin(means)


def test_colour_label_and_no_caption_work_together(regrets, cli, drawn):
    args = ("--against", "delay", "--log", "--colour", "n", "--label", "n:3=small", "--no-caption")
    result = cli("plot", "s", *args, "--out", "p")
    assert legend_texts(drawn[0])[:2] == ["small", "n = 4"]
    assert drawn[0].axes[0].get_xticks().tolist() == [2, 10]
    assert caption_text(drawn[0]) == "" and result.out.startswith(
        "graph_cut, rounds=40. Means over 4"
    )
    assert "could be adversary.n:3 or step_scale:3" in cli("plot", "s", "--label", "3=three").err


def test_one_panel_of_the_papers_figure(regrets, cli, drawn):
    args = ("plot", "s", "--paper", "--panels", "a", "--where", "n=3", "--out", "a.svg")
    assert "add --where step_scale=1" in cli(*args).err
    assert cli(*args, "--where", "step_scale=1").out == "a.svg\n"
    assert [axes.get_title() for axes in drawn[0].axes] == ["Full information"]


def test_a_figure_does_not_depend_on_the_users_matplotlib_settings(regrets, cli):
    args = ("plot", "s", "--where", "n=3", "--label", "oagd=η†", "--width", "3.25", "--out")
    with matplotlib.rc_context():
        cli(*args, "plain")
    Path("matplotlibrc").write_text("savefig.bbox: tight\npdf.use14corefonts: True\nfont.size: 30")
    backend = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    assert finish(start(*args, "theirs", env=backend))[0] == 0
    for ending in ("png", "pdf"):
        assert Path(f"theirs.{ending}").read_bytes() == Path(f"plain.{ending}").read_bytes()
    assert b"/Type3" not in Path("plain.pdf").read_bytes()


@pytest.mark.parametrize(
    ("mean", "interval", "text"),
    [
        (1234.56, 56.7, "1235 ± 57"),
        (-0.012345, 0.00123, "-0.0123 ± 0.0012"),
        (17.2549, np.nan, "17.25"),
        (3, 0, "3.000 ± 0"),
        (0, 0, "0 ± 0"),
    ],
)
def test_the_digits_follow_the_interval(mean, interval, text):
    assert format_to_interval(mean, interval) == text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--at 15", "has no such row; the nearest is 10"),
        ("--at 41", "ends after 40 rounds"),
        ("--at last", "--at=last is not allowed"),
        ("--rows n --columns adversary.n", "in both"),
        ("--columns dealy", "Did you mean delay?"),
        ("--out t.xlsx", "must end in"),
        ("--out s/sweep.csv", "would replace"),
    ],
)
def test_a_bad_option_gives_a_one_line_error(options, message, regrets, cli):
    result = cli("table", "s", *options.split())
    assert (result.code, result.err.count("\n")) == (1, 0) and message in result.err


def test_markdown_and_runs_of_the_first_release(cli):
    old = ROOT / "tests" / "stored" / "format_1_sweep"
    assert cli("table", old, "--label", "regret=a|*b*", "--out", "t.md").code == 0
    header, _, *rows = Path("t.md").read_text().partition("\n\n")[0].splitlines()
    assert header.endswith(r"| a\|\*b\* |")
    means = sorted(float(row.split("|")[-2].split()[0]) for row in rows)
    assert means == pytest.approx(sorted(pd.read_csv(old / "sweep.csv").final_regret), rel=0.05)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not tested: install pdflatex")
@pytest.mark.parametrize("layout", ["--rows round", "--columns round,delay,n"])
def test_latex_compiles_and_fits_the_page(layout, regrets, cli):
    args = (
        "--at",
        "all",
        *layout.split(),
        "--label",
        "adaptive=a_b & 5% #1 $†‡×",
        "--label",
        "n=$n$",
    )
    assert cli("table", "s", *args, "--out", "t.tex").code == 0
    Path("a.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}x\input{t}"
        r"\end{document}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], check=True, input=b"")
    log = Path("a.log").read_text(errors="replace")
    assert "Overfull" not in log and "Float too large" not in log and "pk>" not in log
    assert "continued" in Path("t.tex").read_text()
