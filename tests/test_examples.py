"""The files in examples/, run as scripts."""

import subprocess
import sys

import pytest

from nsm_bench import run
from tests.helpers import ROOT


def output(name):
    command = [sys.executable, ROOT / "examples" / name]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return dict(line.split(" ", 1) for line in lines)


def test_momentum_learns_about_as_well_as_the_papers_learners():
    found = output("momentum.py")
    for own, algo in (("Momentum", "doagd"), ("BanditMomentum", "dbagd")):
        assert float(found[own]) == pytest.approx(run(algo, delay=500).regret.iloc[-1], rel=0.2)


def test_feature_selection_finds_the_known_predictors_and_beats_using_all():
    found = output("feature_selection.py")
    assert {"bmi", "s5"} <= set(found["chosen"].split()) and float(found["regret"]) < 0


def test_nevergrad_beats_dbagd():
    found = output("black_box.py")
    assert 0 < float(found["Nevergrad"]) < float(found["dbagd"])
