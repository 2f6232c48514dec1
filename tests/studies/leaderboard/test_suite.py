"""Every key in a suite either reaches its runs or is refused."""

from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import summary

pytestmark = pytest.mark.usefixtures("only_laid_out")

SUITE = {
    "algos": "[doagd]",
    "losses": "{cut: {adversary: graph_cut}}",
    "schedules": "{jitter: {schedule: uniform}}",
    "delays": "[4]",
    "grids": "{}",
    "repeats": "2",
}


@pytest.fixture
def leaderboard(cli):
    def run_suite(*args, **sections):
        lines = (f"{name}: {text}" for name, text in (SUITE | sections).items())
        Path("s.yaml").write_text("\n".join(lines))
        return cli("leaderboard", "suite=s.yaml", "out=b", "hydra/launcher=basic", *args)

    return run_suite


def recorded_configs():
    entries = pd.read_csv("b/entries.csv").dropna(subset="folder")
    return {
        (row.delays, row.algo): summary(Path("b", row.folder))["config"]
        for row in entries.itertuples()
    }


@pytest.mark.parametrize("typed", [[], ["schedule=uniform", "delay=4", "algo=doagd"]])
@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ("delay: 7", "delay=7"),
        ("schedule: polynomial", "schedule=polynomial"),
        ("schedule: {name: polynomial, gamma: 0.3}", "schedule=polynomial"),
        ("schedule._target_: mine.waits", "schedule=mine.waits"),
        ("algo: hedge", "algo"),
        ("algo._target_: mine.Idea", "algo"),
    ],
)
def test_a_key_of_a_loss_that_would_be_dropped_is_refused(keys, named, typed, leaderboard):
    result = leaderboard(*typed, losses=f"{{cut: {{adversary: graph_cut, {keys}}}}}")
    assert (result.code, result.err.count("\n")) == (1, 0)
    assert f"loss 'cut' sets {named}" in result.err and not Path("b").exists()


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"schedules": "{s: {adversary: team}}"}, "'cut' sets adversary=graph_cut"),
        ({"schedules": "{s: {rounds: 9}}", "losses": "{a: {rounds: 8}}"}, "'a' sets rounds=8"),
        ({"schedules": "{s: {algo: hedge}}"}, "schedule 's 4' sets algo"),
        ({"grids": "{doagd: {delay: [0, 4]}}"}, "grid 'doagd' sets delay"),
        ({"grids": "{all: {adversary.n: 3}}"}, "grid 'all' sets adversary.n"),
    ],
)
def test_sections_that_contradict_each_other_are_refused(sections, message, leaderboard):
    result = leaderboard(**sections)
    assert result.code == 1 and message in result.err


def test_a_loss_may_repeat_the_only_delay_setting_and_choose_what_is_recorded(leaderboard):
    losses = "{cut: {adversary: graph_cut, schedule: uniform, delay: 4.0, record_every: 5}}"
    assert leaderboard("rounds=20", losses=losses).code == 0
    config = recorded_configs()["jitter 4", "doagd"]
    assert (config["schedule"]["name"], config["delay"], config["record_every"]) == (
        "uniform",
        4,
        5,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "delays"),
    [([], {"slow": 9, "jitter 4": 4}), (["delay=2"], {"slow 2": 2, "jitter 2": 2})],
)
def test_the_delay_of_a_schedule_applies_unless_one_is_typed(typed, delays, leaderboard):
    schedules = "{slow: {schedule: constant, delay: 9}, jitter: {schedule: uniform}}"
    assert leaderboard("rounds=20", *typed, schedules=schedules).code == 0
    assert {name: config["delay"] for (name, _), config in recorded_configs().items()} == delays


@pytest.mark.slow
def test_the_other_keys_of_a_schedule_also_apply_at_delay_zero(leaderboard):
    schedules = "{short: {schedule: uniform, rounds: 12}}"
    assert leaderboard("algo=doagd,oagd", schedules=schedules, delays="[0, 4]").code == 0
    assert {name: config["rounds"] for name, config in recorded_configs().items()} == {
        ("short 0", "doagd"): 12,
        ("short 0", "oagd"): 12,
        ("short 4", "doagd"): 12,
    }
