"""The files in examples/, run as scripts."""

import subprocess
import sys

import numpy as np
import pytest

from examples import service
from examples.black_box import Nevergrad
from examples.contamination import Contamination
from examples.optimistic import Design, Optimistic
from examples.pbo import PBO
from nsm_bench import run
from tests.helpers import ROOT

pytestmark = pytest.mark.slow


def run_example(name):
    """Run an example, and return the rest of each line that it prints by the line's first word."""
    command = [sys.executable, ROOT / "examples" / name]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return dict(line.split(" ", 1) for line in lines)


def test_momentum_learns_about_as_well_as_the_papers_learners():
    printed = run_example("momentum.py")
    for example, algo in (("Momentum", "doagd"), ("BanditMomentum", "dbagd")):
        assert float(printed[example]) == pytest.approx(
            run(algo, delay=500).regret.iloc[-1], rel=0.2
        )


def test_without_optimism_the_optimistic_example_plays_as_doagd():
    game = {"adversary": {"name": Design, "n": 4}, "delay": 20, "rounds": 300}
    plain = run("doagd", **game).played
    assert run({"name": Optimistic, "optimism": 0}, **game).played.equals(plain)
    assert not run(Optimistic, **game).played.equals(plain)


def test_the_gain_of_one_experiment_in_the_design_example():
    """By Sherman and Morrison, it is s/(1 + s) for s = the precision times ‖a‖²."""
    design = Design(3)
    s = (1 + 0.9 * np.sin(np.arange(3))) * np.trace(design.information, axis1=1, axis2=2)
    assert design(0, np.eye(3, dtype=bool))[1] == pytest.approx(s / (1 + s))


def test_feature_selection_finds_the_known_predictors_and_beats_using_all():
    printed = run_example("feature_selection.py")
    assert {"bmi", "s5"} <= set(printed["chosen"].split()) and float(printed["regret"]) < 0


@pytest.mark.filterwarnings("ignore:μ is at its cap")
def test_nevergrad_beats_dbagd_but_not_our_evolutionary_baseline():
    game = {"adversary": "quadratic", "rounds": 400, "record_every": 400, "repeats": 5}
    evolutionary, nevergrad, dbagd = (
        run(a, **game).regret.mean() for a in ("one_plus_one", Nevergrad, "dbagd")
    )
    assert evolutionary < nevergrad < dbagd


def test_the_service_loses_no_round_between_its_processes_or_at_a_restart():
    service.serve(0, visitors=4)
    printed = run_example("service.py")
    assert printed["round"] == str(4 + 2 * 60 + 1)
    assert {"9", "10", "11"} <= set(printed["favoured"].split())


def test_random_search_on_contamination_matches_the_published_values():
    loss = {"name": Contamination, "n": 25}
    frame = run("random", loss, rounds=270, repeats=20, comparator=[])
    least = [frame[frame["round"] <= t].groupby("seed").loss.min().mean() for t in (20, 270)]
    assert least == pytest.approx([22.5, 22.06], abs=0.25)  # each mean has an error of 0.07


def test_the_pbo_example_has_its_best_set_where_its_suite_says():
    for function in (1, 2, 22):
        loss = {"name": PBO, "n": 8, "function": function, "noise": 0.2}
        given, searched = (
            run("random", loss, rounds=9, comparator=c) for c in ([0, 2, 4, 6], "best")
        )
        assert given.regret.tolist() == pytest.approx(searched.regret.tolist())
