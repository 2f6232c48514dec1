"""Tests of the options that make figures and tables fit a paper."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text

import nsm_bench
from nsm_bench.analysis import style
from nsm_bench.analysis.looks import BUILT_IN_LOOKS, learner_look
from nsm_bench.analysis.text_table import format_to_interval
from tests.analysis.test_plots import STORED, legend_texts
from tests.helpers import ROOT

PROBLEM = {"adversary": "graph_cut", "rounds": 20, "repeats": 2, "record_state": True}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    for algo in ("doagd", "dbagd", "dogd_nf"):
        for delay in (1, 3, 9):
            exploration = {"mu": 0.3} if algo == "dbagd" else {}
            nsm_bench.run(
                algo, delay=delay, **PROBLEM, **exploration, out=folder / f"{algo}{delay}"
            )
    return folder


@pytest.fixture
def plot(stored, cli, drawn):
    """Link the sweep as `s`, and return a function that plots folders and returns the figure."""
    Path("s").symlink_to(stored)

    def draw(options):
        result = cli("plot", "--out", "p", *options.split())
        assert result.code == 0, result.err
        return drawn[-1]

    return draw


def look_of(line):
    return line.get_color(), line.get_marker(), line.get_linestyle()


def looks(figure):
    """Return each legend entry's look, after checking that the curves have just these looks."""
    entries = list(map(look_of, figure.legends[0].legend_handles))
    axes = figure.axes[0]
    curves = [bars.lines[0] for bars in axes.containers] or [
        line for line in axes.lines if line.get_zorder() == 3
    ]
    assert set(map(look_of, curves)) == set(entries)
    return dict(zip(legend_texts(figure), entries, strict=True))


@pytest.mark.slow
def test_a_learner_keeps_its_look_under_filters_and_in_other_folders(plot, cli):
    Path("mine.py").write_text(
        "class A:\n    x = [0.5] * 10\n    def step(self, t, g): pass\nclass B(A): pass"
    )
    problem = [f"{key}={value}" for key, value in PROBLEM.items()]
    cli("-m", "algo=mine.A,mine.B", "delay=1,3,9", *problem, "out=m", "hydra/launcher=basic")
    everyone = looks(plot("s m --against delay"))
    assert len({marker for _, marker, _ in everyone.values()}) == 5
    for options in (
        "s m --against delay --versus algo=doagd",
        "s m --against delay --where algo=mine.B",
        "s m --where algo=dogd_nf,mine.B --best delay",
        "s/dbagd3 s/dogd_nf3",
        "s/dbagd9",
    ):
        assert looks(plot(options)).items() <= everyone.items()


def test_other_values_keep_their_looks_too(plot):
    every_delay = looks(plot("s --colour delay"))
    assert looks(plot("s --colour delay --versus delay=1")).items() < every_delay.items()


def test_every_built_in_learner_has_a_colour_and_a_marker_of_its_own():
    names = {path.stem for path in ROOT.glob("conf/algo/*.yaml")} - {"custom"}
    assert names == BUILT_IN_LOOKS.keys()
    names |= {f"mine.Variant{i}" for i in range(7)}
    for field in ("color", "marker"):
        assert len({learner_look(name, names)[field] for name in names}) == len(names)


@pytest.mark.slow
def test_a_file_of_options_serves_plots_heat_maps_and_tables(plot, cli):
    Path("o.txt").write_text(
        "\ufeff# For the paper\n\n--label doagd=Lin's $\\eta$ rule\r\n--label 'dbagd=Two words'\n"
        "--style=doagd=#112233,*,--\n--style dbagd=,x\n--style delay:3=red\n",
        encoding="utf-8",
    )
    shown = looks(plot("s @o.txt --against delay --label dogd_nf=Typed"))
    assert list(shown) == [r"Lin's $\eta$ rule", "Two words", "Typed"]
    assert shown[r"Lin's $\eta$ rule"] == ("#112233", "*", "--")
    assert shown["Two words"][:2] == (BUILT_IN_LOOKS["dbagd"][0], "x")
    assert looks(plot("s @o.txt --colour delay"))["delay = 3"][0] == "red"
    plot("s @o.txt --against delay,algo")
    table = cli("table", "@o.txt", "s", "--label", "dbagd=Later").out
    assert "Lin's" in table and "Later" in table and "Two words" not in table


def test_a_folder_or_a_value_may_start_with_an_at_sign(plot):
    shutil.copytree(STORED, "@run")
    plot("@run --out @figure")
    assert Path("@figure.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "width", "height"),
    [
        ("s --against delay --log --legend none --no-caption", 2.2, 1.5),
        ("s --log", 6.75, 2.5),
        ("s --against delay,algo", 3.25, 2),
        ("s --paper --panels a --y regret --out p.png", 3.25, 2.5),
        ("s/doagd3 --state", 3.25, 4),
        ("s --legend only", 3.25, 0.25),
    ],
)
def test_a_figure_has_the_size_asked_for_and_no_small_text(options, width, height, plot):
    figure = plot(f"{options} --width {width} --height {height}")
    assert np.array(imread("p.png").shape[:2]) / figure.dpi == pytest.approx([height, width], 0.01)
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 7
    box = figure.get_tightbbox()
    assert -0.02 < box.x0 < box.x1 < width + 0.02 and -0.02 < box.y0 < box.y1 < height + 0.02


@pytest.mark.slow
def test_the_legend_can_be_saved_apart_from_its_figure(plot):
    whole, bare, legend = (plot(f"s {o}") for o in ("", "--legend none", "--legend only"))
    assert not bare.legends and not legend.axes and legend.get_figheight() < 0.4
    assert legend_texts(legend) == legend_texts(whole)


@pytest.mark.parametrize("low", [0.011, 2.1, 51, 590, 990])
@pytest.mark.parametrize("ratio", [1.02, 1.8, 4.7, 5.1, 70, 101, 1e6])
def test_a_logarithmic_axis_has_at_least_two_labelled_ticks(low, ratio):
    axes = Figure(figsize=(2.2, 1.7)).add_subplot(yscale="log", ylim=(low, low * ratio))
    style.use_plain_log_ticks(axes.yaxis)
    assert sum(low <= tick <= low * ratio for tick in axes.get_yticks()) >= 2


@pytest.mark.slow
def test_log_applies_to_the_axis_of_rounds(plot):
    assert {(a.get_xscale(), a.get_yscale()) for a in plot("s --log").axes} == {("log", "log")}


def test_a_file_of_results_stands_for_its_run(cli):
    shutil.copytree(STORED, "run")
    assert cli("plot", "run/regret.csv").out == "run/regret.png and .pdf\n"
    assert cli("table", "run/summary.json").out == cli("table", "run").out


@pytest.mark.slow
def test_abbreviations_survive_new_flags(plot, cli):
    for flag in ("--s", "--st"):
        assert plot(f"s/doagd3 {flag}").axes[0].images
    assert plot("s/doagd3 --l").axes[0].get_yscale() == "log"
    for flag in ("--h", "--he"):
        with pytest.raises(SystemExit, match="0"):
            cli("plot", flag)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--height 0.5", "too low"),
        ("--height tall", "--height=tall is not allowed"),
        ("--style doagd", "expected NAME=COLOUR"),
        ("--style doagd=reddish", "no colour reddish"),
        ("--style doagd=red,round", "no marker round"),
        ("--style doagd=red,o,wavy", "no line style wavy"),
        ("--style delay=red", "expected a value"),
        ("--style doagd=red --against delay,algo", "does not apply to a heat map"),
        ("--legend only --paper", "does not apply to --paper"),
        ("@missing", "cannot be read"),
        ("@bad", "@bad, line 2"),
    ],
)
def test_a_bad_option_gives_a_one_line_error(options, message, plot, cli):
    Path("bad").write_text("--log\nwidth 3\n")
    result = cli("plot", "s", "--out", "p", *options.split())
    assert (result.code, result.err.count("\n")) == (1, 0) and message in result.err
    assert not Path("p.png").exists()


@pytest.mark.parametrize(
    ("mean", "interval", "text"),
    [
        (87654321, 1234567, "87700000 ± 1200000"),
        (-3, 456, "0 ± 460"),
        (1.234, 0.0997, "1.23 ± 0.10"),
    ],
)
def test_an_interval_has_two_digits_at_any_size(mean, interval, text):
    assert format_to_interval(mean, interval) == text


def test_markdown_keeps_formulas_and_can_omit_the_caption(plot, cli):
    args = ("--label", r"doagd=$\eta_t |S|$ in $", "--no-caption", "--out", "t.md")
    assert "Means over 2 seeds" in " ".join(cli("table", "s", *args).out.split())
    lines = Path("t.md").read_text(encoding="utf-8").splitlines()
    assert lines[2].startswith(r"| $\eta_t \vert{}S\vert{}$ in \$ |") and len(lines) == 11


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not tested: install pdflatex")
def test_tables_compile_in_two_columns_with_the_packages_that_they_name(plot, cli):
    labels = ("--label", r"doagd=$η_t ≤ \mathbb{E}[µ]$", "--label", r"dbagd=$\mathscr{L}$")
    cli("table", "s", *labels, "--slope", "delay", "--out", "narrow.tex")
    cli("table", "s", *labels, "--columns", "delay,algo", "--out", "wide.tex")
    cli(
        "table",
        "s",
        "--where",
        "algo=doagd",
        "--slope",
        "delay",
        "--no-caption",
        "--out",
        "bare.tex",
    )
    narrow, wide, bare = (Path(f"{name}.tex").read_text() for name in ("narrow", "wide", "bare"))
    assert r"\begin{table}" in narrow and r"\begin{table*}" in wide
    assert "caption" not in bare and "{table" not in bare and "amsmath" not in bare
    packages = "".join(re.findall(r"\\usepackage\{.*?}", narrow))
    Path("a.tex").write_text(
        rf"\documentclass[twocolumn]{{article}}{packages}\begin{{document}}"
        r"x\input{narrow}\input{wide}\par\input{bare}\end{document}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], check=True, input=b"")
    assert "Overfull" not in Path("a.log").read_text(errors="replace")
