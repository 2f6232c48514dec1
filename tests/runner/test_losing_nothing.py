"""No command removes or replaces what it did not write, or a larger result."""

import errno
import fcntl
import json
import math
import os
import re
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest

from nsm_bench import load, run
from nsm_bench.runner import run_directory
from nsm_bench.support import locks
from nsm_bench.support.atomic_write import atomic_write
from tests.helpers import finish, snapshot, start, summary

GAME = {"adversary": "graph_cut", "rounds": 5}
ARGS = ("adversary=graph_cut", "rounds=5")


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_state_file_of_the_users_stays(overwrite):
    Path("state.csv").write_text("state,capital\n")
    run(**GAME, out=".", overwrite=overwrite)
    assert Path("state.csv").read_text() == "state,capital\n"


@pytest.mark.parametrize("name", ["state.csv", "regret.csv", ".hydra/config.yaml", "sweep.csv"])
def test_a_file_that_only_has_one_of_our_names_is_refused(name, cli):
    Path("s/.hydra").mkdir(parents=True)
    Path("s", name).write_text("mine\n1\n")
    args = (*ARGS, "record_state=true", "out=s", *(["-m"] if name == "sweep.csv" else []))
    result = cli(*args)
    assert result.code == 1 and f"s/{name} would be replaced, but no" in result.err
    assert Path("s", name).read_text() == "mine\n1\n"
    assert cli(*args, "overwrite=true").code == 0


@pytest.mark.parametrize("renames", range(6))
def test_a_stop_at_any_rename_leaves_the_old_run_or_the_new_one(renames, monkeypatch):
    keys, replace, left = GAME | {"record_state": True}, os.replace, iter(range(renames))
    run(**keys, out="run")

    def stopping(source, target):
        if next(left, None) is None:
            raise KeyboardInterrupt
        replace(source, target)

    with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr(run_directory, "SHORTEST_INTERVAL", math.inf)
        patch.setattr(os, "replace", stopping)
        patch.setattr(os, "rename", stopping)
        run(**keys, repeats=2, out="run")
    repeats = 2 if renames else 1  # the journal is renamed first, and then the four files
    assert load("run").equals(run(**keys, repeats=repeats))
    assert f"repeats: {repeats}" in Path("run/.hydra/config.yaml").read_text()
    assert not list(Path("run").rglob("*.partial"))


def test_renames_that_a_released_version_left_pending_are_completed():
    run(**GAME, out="run")
    expected = run(**GAME, repeats=2, out="new")
    names = ["regret.csv", "summary.json"]
    for name in names:
        Path("new", name).rename(f"run/{name}.next")
    Path("run/.replacing").write_text(json.dumps(names))
    assert load("run").equals(expected)


@pytest.mark.parametrize("error", ["TimeoutError('no answer')", "OSError(5, 'no answer')"])
def test_an_os_error_in_the_users_code_is_not_blamed_on_our_files(error, cli):
    Path("mine.py").write_text(f"def wait(t):\n    if t == 4: raise {error}\n    return 0")
    result = cli(*ARGS, "schedule=mine.wait", "record_state=true", "out=run")
    assert "no answer" in result.err and "mine.py, line 2" in result.err
    assert ".csv" not in result.err and os.listdir("run") in ([], [".lock"])


def test_a_read_only_file_is_refused_before_the_run():
    run(**GAME, out="run")
    Path("run/regret.csv").chmod(0o444)
    with pytest.raises(PermissionError, match=r"read-only: '.*run/regret\.csv'"):
        run(**GAME, repeats=2, out="run")
    assert len(summary("run")["seeds"]) == 1


def test_a_replaced_file_keeps_its_group_even_if_its_owner_changes(monkeypatch):
    changes = []

    def chown(path, owner, group):
        if owner != -1:
            raise PermissionError
        changes.append(group)

    Path("file").write_text("old")
    monkeypatch.setattr(os, "chown", chown)
    with atomic_write(Path("file")) as file:
        file.write(b"new")
    assert changes == [Path("file").stat().st_gid]


def test_a_run_goes_on_where_there_are_no_locks(cli, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", flock)
    locks._warn_of_no_locks.cache_clear()
    result = cli(*ARGS, "out=run")
    assert result.code == 0 and "has no locks" in result.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("commands", "columns"),
    [
        ("step_scale=0.1,1; step_scale=5,10", {"step_scale": [0.1, 1, 5, 10]}),
        ("step_scale=1; step_scale=5; step_scale=1; step_scale=7", {"step_scale": [1, 5, 7]}),
        ("delay=1,2; delay=3; delay=2,4", {"delay": [1, 2, 3, 4]}),
        ("delay=1,2; delay=1,2 eta=auto,1", {"delay": [1, 1, 2, 2], "eta": ["auto", "1"] * 2}),
        ("delay=1,2; delay=3,4 step_scale=2", {"delay": [1, 2, 3, 4], "step_scale": [1, 1, 2, 2]}),
        ("delay=1,2; repeats=1,2 delay=1", {"delay": [1, 2, 1, 1], "repeats": [1, 1, 1, 2]}),
    ],
)
def test_a_sweep_can_be_extended(commands, columns, cli):
    for command in commands.split(";"):
        assert cli("-m", *command.split(), *ARGS, "out=s").code == 0
    table = pd.read_csv("s/sweep.csv")
    assert table.loc[:, :"seeds"].drop(columns="seeds").to_dict("list") == columns
    assert sorted(table.folder) == sorted(f.name for f in Path("s").iterdir() if f.is_dir())
    for row in table.to_dict("records"):
        keys = {key: 1 if row[key] == "1" else row[key] for key in columns}
        alone = run(**GAME, **keys).groupby("seed").regret.last().mean()
        assert row["final_regret"] == pytest.approx(alone)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "less", "message"),
    [
        ("leaderboard algo=doagd,adaptive", "algo=doagd", "a row for .* algo=adaptive"),
        ("leaderboard algo=adaptive", "repeats=2", "results of 3 seeds"),
        ("leaderboard algo=adaptive", "rounds=4", "results of 5 rounds"),
        ("rates algo=adaptive rounds=5,9", "rounds=5,8", "a row for .* value=9"),
    ],
)
def test_a_study_does_not_replace_a_table_by_a_smaller_one(command, less, message, cli):
    name, *extra_args = command.split()
    small = ["delay=0", "step_scale=1", "init=0.5"] if name == "leaderboard" else []
    args = (name, *ARGS, *extra_args, *small, "repeats=3", "out=s", "hydra/launcher=basic")
    assert cli(*args).code == 0
    before = snapshot("s")
    assert re.search(message, cli(*args, less).err) and snapshot("s") == before


def test_a_run_that_kills_its_process_does_not_fail_the_rest_of_its_bundle():
    Path("mine.py").write_text(
        "import os\nclass Dies:\n    x = [0, 0]\n"
        "    def __init__(self, rate=0): self.rate = rate\n"
        "    def step(self, t, g): self.rate == 9 and os._exit(9)"
    )
    args = "leaderboard algo=mine.Dies algo.rate=1,2,3,9 ablate=algo.rate adversary.n=2 delay=0"
    assert finish(start(*args.split(), *ARGS, "repeats=2", "out=b"))[0] == 1
    assert pd.read_csv("b/entries.csv").query("steps == 'failed'").algo.tolist() == [
        "mine.Dies rate=9"
    ]
