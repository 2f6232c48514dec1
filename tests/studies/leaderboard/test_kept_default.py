"""An entry whose tuning kept the default is marked wherever it is shown."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

from nsm_bench.studies.leaderboard.results import Leaderboard
from nsm_bench.studies.leaderboard.summary_figure import FOLDED_CORNER

pytestmark = pytest.mark.slow

CUSTOM_CODE = """
class Careful:
    "Its default is its best setting."
    cheapest = 1
    def __init__(self, care=1): self.element = int(care != self.cheapest)
    def act(self, t): return [self.element]
    def observe(self, t, played, f): pass

class Improvable(Careful):
    cheapest = 0

class Overruled(Careful):
    "care = 0 is better on the seeds of the grid, and worse on all others."
    def __init__(self, seed, care=1):
        self.element = 1 if care else 0 if 0 <= seed - 10**6 < 3 else 2

def price(t, S): return sum([0, 1, 5][j] for j in S)
"""
COMMAND = (
    "leaderboard algo=mine.Careful,mine.Improvable,mine.Overruled,adaptive algo.care=1,0 "
    "adversary=mine.price adversary.n=3 delay=0 rounds=20 repeats=3 out=b hydra/launcher=basic"
)
KEPT = ["mine.Careful", "mine.Overruled"]


@pytest.fixture
def console(cli, drawn):
    Path("mine.py").write_text(CUSTOM_CODE)
    result = cli(*COMMAND.split())
    assert result.code == 0, result.err
    return result.out


def test_the_mark_is_in_every_table_and_figure(console, drawn, cli):
    for name in ("entries.csv", "leaderboard.csv"):
        table = pd.read_csv(f"b/{name}")
        assert table.columns[-1] == "kept_default"
        assert table.algo[table.kept_default.eq(True)].tolist() == KEPT

    assert " 0 ° *" in console and " 20 °" in console
    assert re.findall(r"^(\S+) .* 1 of 1$", console, re.MULTILINE) == KEPT
    tex, page = (Path("b", name).read_text("utf-8") for name in ("leaderboard.tex", "report.html"))
    assert tex.count(r"0 $^\circ$") == 2
    assert page.count(json.dumps("algo.care=1 (default kept °)")) == 2

    summary, details = dict.fromkeys(drawn)
    for text in (console, tex, page, " ".join(summary.get_supxlabel().split())):
        assert "Tuning kept the default settings" in text
    names = [label.get_text() for label in summary.axes[0].get_yticklabels()]
    for axes, is_the_mark in (
        (summary.axes[1], lambda line: line.get_marker() == FOLDED_CORNER),
        (details.axes[0], lambda line: line.get_marker() == "s"),
    ):
        rows = [int(line.get_ydata()[0] + 0.5) for line in filter(is_the_mark, axes.lines)]
        assert sorted(names[row] for row in rows) == KEPT

    assert cli("table", "b", "--out", "t.md").code == 0
    note = " ".join(Path("t.md").read_text("utf-8").split()).partition("kept the default of")[2]
    assert re.findall(r"mine\.[A-Z]\w+", note) == KEPT


def test_a_leaderboard_without_the_column_gets_the_same_marks(console):
    pd.read_csv("b/entries.csv", dtype=str).drop(columns="kept_default").to_csv(
        "b/entries.csv", index=False
    )
    assert [row.algo for row in Leaderboard(Path("b")).rows if row.kept_default] == KEPT
