"""Files from 40d7c2b still work: reacting losses, triggered delays, and learners with `play`."""

import importlib
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nsm_bench
from tests.config.test_repeating import REPEATS
from tests.helpers import summary
from tests.test_released import STORED, assert_the_numbers

FILES = STORED / "40d7c2b" / "own"
GAME = "adversary=mine.sticky adversary.n=3 schedule=mine.slow_if_large delay=3 rounds=20"
SWEEP = f"-m {GAME} record_every=5 repeats=2 out=sweep"


@pytest.fixture(autouse=True)
def stored_files(in_an_empty_folder):
    shutil.copytree(FILES, ".", dirs_exist_ok=True)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", json.loads((FILES / "numbers.json").read_text()))
def test_released_settings_give_the_stored_numbers(case):
    assert_the_numbers(case)


def test_a_stored_run_opens(cli):
    loaded = nsm_bench.load("run")
    for name in ("regret.csv", "state.csv"):
        stored = pd.read_csv(Path("run", name), engine="pyarrow")
        pd.testing.assert_frame_equal(loaded[stored.columns], stored, check_dtype=False)
    assert cli("plot", "run").code == cli("report", "run").code == 0


@pytest.mark.slow
@pytest.mark.parametrize("repeat", REPEATS)
@pytest.mark.parametrize("directory", ["run", "sweep/step_scale=3"])
def test_a_stored_run_repeats_although_its_config_marks_history_as_missing(directory, repeat, cli):
    assert summary(directory)["config"]["adversary"]["history"] == "???"
    repeat(directory, "again", cli)
    pd.testing.assert_frame_equal(nsm_bench.load("again"), nsm_bench.load(directory))
    assert "???" not in Path("again/summary.json").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:These runs were made with different versions")
def test_a_stored_run_and_a_new_one_differ_only_in_the_keys_that_were_changed(cli):
    assert cli(*SWEEP.split(), "step_scale=4").code == 0
    added = set(nsm_bench.load("sweep")) - set(nsm_bench.load("sweep/step_scale=4"))
    assert added == {"step_scale", "code"}


def test_a_stored_run_takes_more_seeds(cli):
    stored = nsm_bench.load("run")
    assert cli(*GAME.split(), "repeats=3", "record_state=true", "out=run").code == 0
    extended = nsm_bench.load("run")
    assert extended.seed.unique().tolist() == [0, 1, 2]
    pd.testing.assert_frame_equal(extended.query("seed < 2"), stored)


@pytest.mark.filterwarnings("ignore:These runs were made with different versions")
def test_an_extended_sweep_can_be_extended_again(cli):
    stored = nsm_bench.load("sweep")
    assert cli(*SWEEP.split(), "step_scale=3,4").code == 0
    assert pd.read_csv("sweep/sweep.csv").step_scale.tolist() == [1, 2, 3, 4]
    extended = nsm_bench.load("sweep").query("step_scale < 4")
    pd.testing.assert_frame_equal(extended[stored.columns], stored)


def test_the_table_of_a_stored_sweep_keeps_its_numbers(cli):
    assert cli("table", "sweep", "--out", "new.csv").code == 0
    stored = pd.read_csv("table.csv")
    pd.testing.assert_frame_equal(pd.read_csv("new.csv")[stored.columns], stored)


@pytest.mark.parametrize("name", ["Asks", "Keeps"])
def test_a_saved_learner_that_takes_the_play_continues_as_it_would_have(name):
    expected = json.loads(Path("learners/sequel.json").read_text())[name]
    learner = nsm_bench.Learner.load(f"learners/{name}.npz")
    waiting = pickle.loads(Path(f"learners/{name}.tickets").read_bytes())
    serve = importlib.import_module("loop").serve
    assert serve(learner, waiting, range(60, 120)) == expected["sets"]
    np.testing.assert_allclose(learner.x, expected["x"], atol=1e-12)
