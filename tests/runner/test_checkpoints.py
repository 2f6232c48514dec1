"""An interrupted command continues from its saved seeds, and ends with the same files."""

import json
import os
import resource
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nsm_bench import InputError, load, run
from nsm_bench.runner import run_directory
from tests.helpers import finish, snapshot, start, summary

# The schedule logs each seed that starts. The file "stop" says in which of them to stop, and how.
MINE = """
import os, signal, time
from pathlib import Path
from nsm_bench.runner import run_directory

def wait(t, play):
    if t == 7:
        with open("seeds", "a") as log:
            log.write(".")
        when, how = Path("stop").read_text().split()
        if os.path.getsize("seeds") == int(when):
            if how == "raise":
                raise KeyboardInterrupt
            os.killpg(0, getattr(signal, how))
            time.sleep(600)
    return t % 3

class Idea:
    def __init__(self, init):
        self.x = init
    def step(self, t, g):
        self.x = (self.x - 0.1 * g).clip(0, 1)
    def diagnostics(self):
        return {"large": self.x[0]} if self.x[0] > 0.8 else {}
"""
ALWAYS_SAVE = "run_directory.SHORTEST_INTERVAL = run_directory.LONGEST_INTERVAL = 0\n"
GAME = {"adversary": "graph_cut", "adversary.n": 3, "rounds": 9, "schedule": "mine.wait"}
ARGS = [f"{key}={value}" for key, value in GAME.items()]


@pytest.fixture(autouse=True)
def a_checkpoint_after_every_seed(in_an_empty_folder, monkeypatch):
    monkeypatch.setattr(run_directory, "SHORTEST_INTERVAL", 0)
    monkeypatch.setattr(run_directory, "LONGEST_INTERVAL", 0)
    Path("mine.py").write_text(MINE + ALWAYS_SAVE)
    stop_after(None)


def stop_after(seeds, how="raise"):
    Path("seeds").write_text("")
    Path("stop").write_text(f"{0 if seeds is None else seeds + 1} {how}")


def run_interrupted(seeds, **keys):
    stop_after(seeds)
    with pytest.raises(KeyboardInterrupt):
        run(**GAME | keys, out="run")
    stop_after(None)


def count_seeds_run():
    return len(Path("seeds").read_text())


def file_contents(folder):
    """Every file of a run, without its command line and the times in its summary."""
    files = {
        file.relative_to(folder).as_posix(): entry[0] for file, entry in snapshot(folder).items()
    }
    files.pop(".lock", None)
    files.pop(".hydra/overrides.yaml")  # it names the directory
    fields = summary(folder) | {"seconds": None, "finished": None}
    fields["seeds"] = [seed | {"seconds": None} for seed in fields["seeds"]]
    return files | {"summary.json": fields}


@pytest.mark.slow
@given(
    finished=st.integers(0, 2),
    stops=st.lists(st.integers(0, 2), min_size=1, max_size=2),
    algo=st.sampled_from(["dbagd", "mine.Idea"]),
    record_state=st.booleans(),
    record_every=st.sampled_from([1, 4]),
    torn_row=st.booleans(),
)
@settings(max_examples=15)
@pytest.mark.filterwarnings("ignore")
def test_a_resumed_run_equals_an_uninterrupted_one(
    finished, stops, algo, record_state, record_every, torn_row
):
    keys = {"algo": algo, "record_state": record_state, "record_every": record_every, "seed": 5}
    for folder in ("run", "whole"):
        shutil.rmtree(folder, ignore_errors=True)
    if finished:
        run(**GAME, **keys, repeats=finished, out="run")
    for seeds in stops:
        run_interrupted(seeds, **keys, repeats=7)
        for file in Path("run").glob("*.partial") if torn_row else ():
            file.write_bytes(file.read_bytes() + b"5,1,{0")
    run(**GAME, **keys, repeats=7, out="run")
    assert count_seeds_run() == 7 - finished - sum(stops)
    run(**GAME, **keys, repeats=7, out="whole")
    assert file_contents("run") == file_contents("whole")


def test_a_checkpoint_states_its_seeds_and_can_be_finished_at_that_number():
    run_interrupted(3, repeats=9)
    checkpoint = json.loads(Path("run/.checkpoint.json").read_text())
    assert (checkpoint["config"]["repeats"], len(checkpoint["seeds"])) == (3, 3)
    with pytest.raises(InputError, match="no finished run"), pytest.warns(match="3 of its 9"):
        load("run")
    rows = run(**GAME, repeats=3, out="run")
    assert count_seeds_run() == 0 and rows.equals(run(**GAME, repeats=3))


@pytest.mark.parametrize(("key", "saved", "other"), [("repeats", 3, 2), ("rounds", 9, 10)])
def test_another_run_does_not_discard_saved_seeds(key, saved, other):
    run_interrupted(3, repeats=9)
    with pytest.raises(InputError, match=f"interrupted run with {key}={saved}, not {other}"):
        run(**GAME | {"repeats": 9, key: other}, out="run")
    run(**GAME, repeats=9, out="run")
    assert count_seeds_run() == 6


def test_an_interrupted_overwrite_keeps_the_old_run_and_continues_without_the_key():
    old = run(**GAME, step_scale=2, repeats=2, out="run")
    run_interrupted(1, repeats=4, overwrite=True)
    run_interrupted(2, repeats=4, overwrite=True)
    assert load("run").equals(old)
    rows = run(**GAME, repeats=4, out="run")
    assert count_seeds_run() == 2 and rows.equals(run(**GAME, repeats=4))


def test_an_interrupted_overwrite_does_not_let_a_smaller_run_replace_the_old_one():
    run(**GAME, repeats=4, out="run")
    run_interrupted(2, repeats=4, overwrite=True)
    with pytest.raises(InputError, match="finished run with repeats=4, not 3"):
        run(**GAME, repeats=3, out="run")


def test_a_finished_run_is_reused_beside_its_interrupted_extension():
    run(**GAME, repeats=2, out="run")
    run_interrupted(2, repeats=9)
    assert run(**GAME, repeats=2, out="run").seed.nunique() == 2
    assert run(**GAME, repeats=5, out="run").seed.nunique() == 5
    assert count_seeds_run() == 1


@pytest.mark.parametrize("change", ["code", "short file", "checkpoint", "record_state"])
def test_seeds_that_cannot_be_trusted_are_run_again(change):
    run_interrupted(2, repeats=3)
    checkpoint = Path("run/.checkpoint.json")
    if change == "code":
        checkpoint.write_text(checkpoint.read_text().replace('"numpy": "', '"numpy": "0.'))
    if change == "short file":
        os.truncate("run/regret.csv.partial", 99)
    if change == "checkpoint":
        checkpoint.write_text("{")
    keys = GAME | {"repeats": 3, "record_state": change == "record_state"}
    rows = run(**keys, out="run")
    assert count_seeds_run() == 3 and rows.equals(run(**keys))


def test_checkpoints_become_rarer_when_they_are_slow_but_come_twice_a_minute(monkeypatch):
    monkeypatch.undo()
    clock, saved_at = [0.0], []

    class SlowWriter:
        def save_checkpoint(self, results):
            saved_at.append(clock[0])
            clock[0] += [0.0, 0.25, 9.0, 0.0][len(saved_at) - 1]

    monkeypatch.setattr(run_directory.time, "monotonic", lambda: clock[0])
    checkpoints = run_directory._CheckpointSaver(
        {"run": (run_directory.ActiveRun(None, None), SlowWriter())}
    )
    while len(saved_at) < 4:
        clock[0] += 0.25
        checkpoints.save_if_due()
    assert saved_at == [3, 6, 6.25 + 12.5, 18.75 + 9 + 30]


def start_in_process_group(*args):
    """Start a command in its own process group, which the schedule can signal as a whole."""
    return start(
        *args,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


@pytest.mark.parametrize(
    ("command", "how", "total"),
    [
        ("repeats=8", "SIGKILL", 8),
        ("-m step_scale=1,2 repeats=4 hydra/launcher=basic", "SIGINT", 8),
        ("-m step_scale=1,2 repeats=4 hydra.launcher.n_jobs=1", "SIGKILL", 8),
    ],
)
def test_the_same_command_continues_in_its_directory_and_cleans_up(command, how, total):
    stop_after(5, how)
    assert finish(start_in_process_group(*command.split(), *ARGS))[0] != 0
    stop_after(None)
    code, _, err = finish(start_in_process_group(*command.split(), *ARGS))
    assert (code, count_seeds_run(), "was interrupted, and continues" in err) == (
        0,
        total - 5,
        True,
    )
    (directory,) = Path("results").iterdir()
    hidden = {file.name for file in directory.rglob(".*")}
    assert hidden <= {".hydra", ".lock", ".sweep.lock"} and not list(directory.rglob("*.partial"))
    for stored in directory.rglob("summary.json"):
        config = summary(stored.parent)["config"]
        assert load(stored.parent).equals(run(**config))


def test_a_command_that_finished_gets_a_new_directory_next_time(cli):
    assert [cli(*ARGS, "repeats=2").code for _ in range(2)] == [0, 0]
    assert len(os.listdir("results")) == 2


def test_a_killed_study_continues_and_gives_the_same_table():
    Path("suite.yaml").write_text(
        "algos: [adaptive]\nlosses: {cut: {adversary: graph_cut, adversary.n: 3}}\n"
        "schedules: {mine: {schedule: mine.wait}}\ndelays: [1]\n"
    )
    args = ["leaderboard", "suite=suite.yaml", "rounds=9", "repeats=6", "hydra/launcher=basic"]
    assert finish(start_in_process_group(*args, "out=whole"))[0] == 0
    total = count_seeds_run()
    stop_after(total - 2, "SIGKILL")
    assert finish(start_in_process_group(*args, "out=study"))[0] != 0
    stop_after(None)
    assert (finish(start_in_process_group(*args, "out=study"))[0], count_seeds_run()) == (0, 2)
    whole, resumed = (pd.read_csv(f"{out}/leaderboard.csv") for out in ("whole", "study"))
    assert resumed.final_regret.equals(whole.final_regret)
    assert not list(Path("study").rglob(".jobs*"))


def test_fifty_runs_side_by_side_need_few_open_files():
    def limit_as_on_macos():
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))

    args = ("-m", "step_scale=range(1,51)", "record_state=true", "hydra/launcher=basic")
    code, _, err = finish(start(*args, *ARGS[:3], preexec_fn=limit_as_on_macos))
    assert code == 0, err
