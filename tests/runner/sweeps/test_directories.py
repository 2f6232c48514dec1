"""The directories that sweeps and studies choose, and the list of them in sweep.csv."""

import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from filelock import FileLock, Timeout
from hypothesis import given
from hypothesis import strategies as st

from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.runner import run_directory
from nsm_bench.runner.sweeps import names, sweep, sweep_csv
from nsm_bench.studies.study import Study
from tests.helpers import ROOT, snapshot, summary

GAME = "adversary=graph_cut adversary.n=3 rounds=12"
STORED = ROOT / "tests" / "stored"
STOPS_ON_THE_THIRD_SEED = """
import os

class Stops:
    def __init__(self, seed):
        self.x = [0, 0, 1]
        if seed == 2 and os.path.exists("stop"):
            raise KeyboardInterrupt

    def step(self, t, g):
        pass
"""
FAILS_ON_THE_THIRD_SEED = """
class Fails:
    def __init__(self, seed):
        self.x = [[0, 0, 1], [0, 1, 1]][seed]

    def step(self, t, g):
        pass
"""


@pytest.fixture
def sweep_into_s(cli):
    def call(args, code=0):
        result = cli("-m", *GAME.split(), *args.split(), "out=s")
        assert result.code == code, result.err

    return call


def directories(parent="s"):
    return {path.name for path in Path(parent).glob("*/")}


def checked_table(*keys):
    """Return sweep.csv, after checking that it has a true row for each run and no other."""
    table = pd.read_csv("s/sweep.csv")
    assert sorted(table.folder) == sorted(f.parent.name for f in Path("s").glob("*/summary.json"))
    for row in table.to_dict("records"):
        stored = summary(f"s/{row['folder']}")
        regrets = [seed["regret"] for seed in stored["seeds"]]
        assert row["seeds"] == len(regrets)
        assert row["final_regret"] == pytest.approx(sum(regrets) / len(regrets))
        config = stored["config"] | {"algo": stored["config"]["algo"]["name"]}
        assert [row[key] for key in keys] == [config[key] for key in keys]
    return table


def test_negative_numbers_stay_numbers_when_a_sweep_is_extended(cli):
    for values in ("-0.25,0.75", "-1e-05", "0.1"):
        assert cli("-m", f"adversary.correlation={values}", "rounds=5", "out=s").code == 0
    assert pd.read_csv("s/sweep.csv")["adversary.correlation"].tolist() == [-0.25, 0.75, -1e-5, 0.1]
    cli("table", "s", "--out", "t.csv")
    assert pd.read_csv("t.csv")["adversary.correlation"].tolist() == [-0.25, -1e-5, 0.1, 0.75]


def test_new_names_include_the_keys_that_differ(sweep_into_s):
    for args in ("delay=1,2", "algo=hedge delay=3,4", "seed=7 delay=5,6", "delay=1,2"):
        sweep_into_s(args)
    assert directories() == {
        *("delay=1", "delay=2", "algo=hedge,delay=3", "algo=hedge,delay=4"),
        *("algo=doagd,delay=5,seed=7", "algo=doagd,delay=6,seed=7"),
    }
    checked_table("algo", "delay", "seed")


def test_a_name_leaves_out_the_defaults_that_follow_from_another_loss(cli):
    cli("-m", "delay=1,2", "rounds=5", "out=s")
    cli("-m", "delay=3,4", "adversary=graph_cut", "rounds=5", "out=s")
    assert "adversary=graph_cut,delay=3" in directories()


@pytest.mark.slow
@pytest.mark.parametrize("before", ["", "delay=1,2"])
@pytest.mark.parametrize("args", ["algo=hedge delay=3,4", "seed=3,4 record_every=${seed}"])
def test_an_interrupted_sweep_continues_in_its_directories(before, args, sweep_into_s):
    if before:
        sweep_into_s(before)
    old, table = directories(), Path("s/sweep.csv")
    listed = table.read_bytes() if before else b""
    sweep_into_s(f"{args} repeats=1")
    begun = directories()
    # One job has a result, the other has none, and the table was not written.
    Path("s", max(begun - old), "summary.json").unlink()
    table.write_bytes(listed) if before else table.unlink()

    sweep_into_s(f"{args} repeats=3")
    assert directories() == begun
    assert checked_table().seeds.tolist() == [1] * len(old) + [3, 3]


def test_saved_seeds_are_found_after_another_sweep_has_added_a_column(
    sweep_into_s, cli, monkeypatch
):
    monkeypatch.setattr(run_directory, "SHORTEST_INTERVAL", 0)
    monkeypatch.setattr(run_directory, "LONGEST_INTERVAL", 0)
    Path("mine.py").write_text(STOPS_ON_THE_THIRD_SEED)
    Path("stop").touch()
    args = "algo=mine.Stops delay=1,2 repeats=3"
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr("nsm_bench.cli.interrupt.exit_after_interrupt", sys.exit)
        sweep_into_s(args)
    assert len(list(Path("s").glob("*/.checkpoint.json"))) == 2
    Path("stop").unlink()

    sweep_into_s("delay=3,4")
    sweep_into_s(args)
    assert directories() == {"delay=1", "delay=2", "algo=doagd,delay=3", "algo=doagd,delay=4"}
    assert checked_table("algo", "delay").seeds.tolist() == [1, 1, 3, 3]


def test_a_sweep_over_repeats_finds_its_directories_after_another_sweep(sweep_into_s):
    sweep_into_s("repeats=2,3")
    sweep_into_s("algo=hedge delay=3,4")
    before = directories()
    for args in ("repeats=2,3", "repeats=2"):
        sweep_into_s(args)
        assert directories() == before and set(checked_table().status) == {"kept"}


@pytest.mark.parametrize("backup", ["old", "delay=1.bak"])
def test_a_run_that_the_user_renamed_is_listed_but_never_replaced(backup, sweep_into_s):
    sweep_into_s("delay=1,2")
    Path("s/delay=1").rename(f"s/{backup}")
    before = snapshot(f"s/{backup}")
    sweep_into_s("delay=1,2 overwrite=true")
    assert snapshot(f"s/{backup}") == before
    assert checked_table("delay").folder.tolist() == ["delay=1", "delay=2", backup]


def test_a_sweep_lists_the_runs_of_one_that_finished_meanwhile(sweep_into_s, monkeypatch):
    launch, write_rows = sweep.launch, sweep_csv.write_rows

    def launch_beside_another_sweep(*arguments):
        monkeypatch.setattr(sweep, "launch", launch)
        sweep_into_s("step_scale=3,4")
        return launch(*arguments)

    def write_while_no_other_sweep_can(*arguments):
        with pytest.raises(Timeout):
            FileLock("s/.sweep.lock").acquire(timeout=0)
        write_rows(*arguments)

    monkeypatch.setattr(sweep, "launch", launch_beside_another_sweep)
    monkeypatch.setattr(sweep_csv, "write_rows", write_while_no_other_sweep_can)
    sweep_into_s("delay=1,2")
    assert checked_table("delay", "step_scale").status.tolist() == ["kept"] * 2 + ["done"] * 2


def test_a_later_sweep_repairs_missing_outdated_and_surplus_rows(sweep_into_s):
    sweep_into_s("delay=1,2,3")
    outdated = Path("s/sweep.csv").read_bytes()
    sweep_into_s("delay=2,4 repeats=3")
    shutil.rmtree("s/delay=3")
    Path("s/sweep.csv").write_bytes(outdated)
    sweep_into_s("delay=5")
    assert checked_table("delay").seeds.tolist() == [1, 3, 1, 3]


def test_a_job_that_fails_on_a_further_seed_is_listed_as_failed_with_its_earlier_result(
    sweep_into_s,
):
    Path("mine.py").write_text(FAILS_ON_THE_THIRD_SEED)
    sweep_into_s("algo=mine.Fails delay=1,2 repeats=2")
    sweep_into_s("algo=mine.Fails delay=1,2 repeats=3", code=1)
    table = checked_table("delay")
    assert set(table.status) == {"failed"} and table.cause.str.contains("IndexError").all()


@pytest.mark.slow
@given(st.dictionaries(st.text(min_size=1), st.text(max_size=60), min_size=1), st.integers(20, 90))
def test_a_short_name_fits_and_depends_on_every_value(labels, longest):
    name = names.short_name(labels, longest)
    assert len(name) <= longest and not set(name) & set('<>:"/\\|?* ')
    for key in labels:
        assert names.short_name(labels | {key: labels[key] + "0"}, longest) != name


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["leaderboard algo=doagd,adaptive hydra/launcher=basic", "-m algo=doagd,dbagd"]
)
def test_paths_leave_100_of_windows_260_characters_to_the_user(command, cli):
    args = "schedule=uniform,constant delay=2,3 step_scale=1.0000001,1.02 init=0.123456789,0.5"
    more = "repeats=2" if "leaderboard" in command else "seed=1234567890,1 adversary.n=3,4"
    assert cli(*command.split(), *GAME.split(), *args.split(), *more.split()).code == 0
    longest = max(map(str, Path("results").rglob("*")), key=len)
    temporary_suffix = 20
    assert longest.endswith("overrides.yaml") and len(longest) + temporary_suffix <= 160


@pytest.mark.slow
def test_a_stored_study_is_repeated_under_its_long_names(cli):
    args = "algo=doagd,adaptive adversary=graph_cut adversary.n=3 delay=0 step_scale=1,1.01"
    folder = Path(
        "results/leaderboard_adversary=graph_cut,adversary.n=3,algo=doagd,adaptive,delay=0,"
        "rounds=20,step_scale=1,1.01"
    )
    shutil.copytree(STORED / "e563a31" / "leaderboard", folder)
    trials = {file: file.read_bytes() for file in folder.glob("runs/tuning/*/summary.json")}
    assert cli("leaderboard", *args.split(), "rounds=20", "hydra/launcher=basic").code == 0
    assert directories("results") == {folder.name}
    # The numerical code has changed since, so each run was made again in its directory.
    assert trials and all(file.read_bytes() != old for file, old in trials.items())
    configs = [str(summary(file.parent)["config"]) for file in folder.rglob("summary.json")]
    assert len(configs) == len(set(configs))


@pytest.mark.slow
def test_a_sweep_is_extended_under_a_long_name_of_an_earlier_release(sweep_into_s, monkeypatch):
    args = (
        "init=0.12345678901234,0.5 step_scale=1.2345678901234,2 lipschitz=9.8765432109876,3 "
        "seed=1234567890123,1"
    )
    with monkeypatch.context() as patch:
        patch.setattr("nsm_bench.runner.sweeps.placement.LONGEST_SWEEP_JOB", 200)
        sweep_into_s(args)
    before = directories()
    Path("s/sweep.csv").unlink()
    sweep_into_s(f"{args} repeats=2")
    assert max(map(len, before)) > names.LONGEST_SWEEP_JOB and directories() == before
    assert set(checked_table("seed").seeds) == {2}


def test_a_short_variant_of_a_study_keeps_its_readable_name():
    study = Study.from_overrides("leaderboard", {"suite": ["large"]}, {}, ConfigFiles())
    assert study.folder == Path("results/leaderboard_suite=large").absolute()
