"""Tests that a run without delay belongs to every schedule that scales with the delay."""

import pandas as pd
import pytest

import nsm_bench

PROBLEM = {"adversary": "graph_cut", "rounds": 30, "repeats": 2}


@pytest.fixture
def undelayed_regret():
    """Store delay 0 only under `constant`, as a leaderboard does, and return its mean regret."""
    for schedule in ("uniform", "heavy_tail"):
        for delay in (3, 9):
            nsm_bench.run(schedule=schedule, delay=delay, **PROBLEM, out=f"s/{schedule}{delay}")
    rows = nsm_bench.run(schedule="constant", delay=0, **PROBLEM, out="s/none")
    return rows.query("round == 30").regret.mean()


@pytest.mark.slow
def test_each_schedules_curve_and_row_starts_at_delay_0(undelayed_regret, cli, drawn):
    assert cli("plot", "s", "--against", "delay", "--log").code == 0
    (axes,) = drawn[0].axes
    curves = [bars.lines[0] for bars in axes.containers]
    assert [curve.get_xdata().tolist() for curve in curves] == [[0, 3, 9]] * 2
    assert [curve.get_ydata()[0] for curve in curves] == pytest.approx([undelayed_regret] * 2)
    rows = cli("table", "s", "--columns", "delay").out.partition("\n\n")[0].splitlines()[1:]
    assert {row.split()[0]: row.count("±") for row in rows} == {"heavy_tail": 3, "uniform": 3}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "delays"),
    [
        ("--where schedule=uniform", [0, 3, 9]),
        ("--where delay=0 --where schedule=heavy_tail", [0]),
        ("--where schedule=constant", [0]),
        ("--where delay=0", [0]),
        ("--versus delay=0", [3, 3, 9, 9]),
        ("--best schedule", [0, 3, 9]),
    ],
)
def test_filters_and_differences_find_delay_0(options, delays, undelayed_regret, cli):
    assert cli("table", "s", "--rows", "delay", *options.split(), "--out", "t.csv").code == 0
    assert pd.read_csv("t.csv").delay.tolist() == delays


def test_delay_0_is_not_repeated_or_given_to_a_schedule_that_ignores_it(undelayed_regret, cli):
    nsm_bench.run(schedule="uniform", delay=0, **PROBLEM, out="s/again")
    nsm_bench.run(schedule="polynomial", **PROBLEM, out="s/polynomial")
    cli("table", "s", "--out", "t.csv")
    counts = pd.read_csv("t.csv").schedule.value_counts().to_dict()
    assert counts == {"heavy_tail": 3, "uniform": 3, "polynomial": 1}
