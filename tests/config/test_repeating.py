"""Every run repeats from its own files, in each of the three documented ways."""

import random
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import nsm_bench
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.storage.runs import Run
from nsm_bench.studies.report.command import command_for
from tests.helpers import summary

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]


def from_the_hydra_directory(directory, out, cli):
    result = cli("-cp", Path(directory, ".hydra"), "-cn", "config", f"out={out}")
    assert result.code == 0, result.err


def from_the_summary(directory, out, cli):
    nsm_bench.run(**summary(directory)["config"], out=out)


def from_the_reports_command(directory, out, cli):
    command = command_for(Run(Path(directory), summary(directory)))
    result = cli(*shlex.split(command.removeprefix("python -m nsm_bench")), f"out={out}")
    assert result.code == 0, result.err


REPEATS = [from_the_hydra_directory, from_the_summary, from_the_reports_command]

USER_DEFINED = {
    "algo": "Steps BanditSteps Inherits Compiled Asks Acts BanditActs",
    "adversary": "plain cost_and_gain vectorized reacts vectorized_reacts history_is_a_key "
    "history_is_a_required_key Prices ReactingPrices",
    "schedule": "weekly drawn triggered play_is_a_key",
}
KEYS_OF_OPTIONS = {
    "regression": {"exclude": None, "samples": 30},
    "team": {"k": 2},
    "sparse_learning": {"regularizer": "concave", "power": 0.7},
    "random_signs": {"active": 2},
    "dbagd": {"q": 0.5},
    "fixed": {"set": [0, 2]},
    "forms.BanditSteps": {"q": 0.5},
    "forms.Inherits": {"rate": 1},
    "forms.history_is_a_required_key": {"history": 2},
}
TOP_LEVEL_KEYS = {
    "delay": [0, 2, 5],
    "rounds": [12, 25],
    "step_scale": [1, 0.3, 1 / 3],
    "init": ["random", 0.5, 1],
    "lipschitz": ["auto", 1, 2.5],
    "seed": [0, 7],
    "repeats": [1, 2],
    "record_every": [1, 5],
    "record_state": [False, True],
    "comparator": ["best", "best", [], [0, 1]],
}


def draw_settings(rng):
    """Return random settings, among which every learner, loss and schedule occurs."""
    options = {
        group: [name for name in ConfigFiles().options(group) if name != "custom"]
        + [f"forms.{name}" for name in names.split()]
        for group, names in USER_DEFINED.items()
    }
    # These two ignore the schedule, so they do not count towards covering the schedules.
    immediate = ["oagd", "bagd"]
    learners = [name for name in options["algo"] if name not in immediate]
    columns = [rng.sample(learners, len(learners)) + immediate]
    columns += [rng.sample(options[g], len(options[g])) for g in ("adversary", "schedule")]
    cases = []
    for i in range(max(map(len, columns))):
        names = [column[i % len(column)] for column in columns]
        settings = {key: rng.choice(values) for key, values in TOP_LEVEL_KEYS.items()}
        for group, name in zip(USER_DEFINED, names, strict=True):
            settings[group] = {"name": name, **KEYS_OF_OPTIONS.get(name, {})}
        if names[1] != "regression":  # its table decides n
            settings["adversary"]["n"] = rng.choice([3, 4])
        cases.append(pytest.param(settings, id=" ".join(names)))
    return cases


@pytest.fixture(autouse=True)
def users_file(in_an_empty_folder):
    shutil.copy(Path(__file__).with_name("forms.py"), ".")


@pytest.mark.parametrize("settings", draw_settings(random.Random(0)))
def test_a_run_repeats_from_its_own_files(settings, cli):
    rows = nsm_bench.run(**settings, out="first")
    for repeat in REPEATS:
        repeat("first", repeat.__name__, cli)
        pd.testing.assert_frame_equal(nsm_bench.load(repeat.__name__), rows, check_exact=True)
        assert summary(repeat.__name__)["config"] == summary("first")["config"]


def test_the_config_records_neither_the_history_nor_the_play():
    parts = {"name": "forms.reacts", "n": 3}, "forms.triggered"
    config = nsm_bench.run("doagd", *parts, rounds=5).attrs["config"]
    assert config["adversary"] == {"name": "forms.reacts", "n": 3, "fee": 0.6}
    assert config["schedule"] == {"name": "forms.triggered", "threshold": 0.0}


@pytest.mark.parametrize(
    ("choice", "key"),
    [("algo=forms.Steps", "algo.rate"), ("schedule=forms.weekly", "schedule.days")],
)
def test_a_value_marked_as_missing_is_asked_for(choice, key, cli):
    result = cli(choice, f"{key}=???", "rounds=5")
    assert result.code == 1 and f"needs a value for {key}." in result.err


def test_a_dictionary_that_the_config_cannot_hold_exactly_gets_a_warning(cli):
    Path("mine.py").write_text("def late(t, by_day): return by_day.get(t % 7, 0)")
    args = "schedule=mine.late", "rounds=9"
    assert "keys of schedule.by_day are stored as text" in cli(*args, "schedule.by_day={1:3}").err
    assert cli(*args, "schedule.by_day={monday:3}").err == ""
