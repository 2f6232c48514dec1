"""Sweeps: their table, their failures, and what a repeated sweep reuses."""

import contextlib
import tempfile
from itertools import accumulate
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nsm_bench import run
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.resolve import resolve
from nsm_bench.errors import InputError
from nsm_bench.runner import resuming
from nsm_bench.runner.seed_loop import ActiveRun, run_seeds
from nsm_bench.runner.sweeps import bundles, launch
from nsm_bench.runner.sweeps.jobs import Task
from tests.helpers import experiment, finish, snapshot, start, summary

MINE = """
import os, sys, threadpoolctl

quick = lambda t: 1

def wait(t, how="fine"):
    if how == "die" and t == 2:
        os._exit(9)
    if how == "exit" and t == 2:
        sys.exit("gave up")
    if how == "threads" and t == 2:
        return max(pool["num_threads"] for pool in threadpoolctl.threadpool_info()) - 1 and -1
    return {"fine": 1}[how] if t == 2 else 0
"""


def statuses(folder):
    return pd.read_csv(Path(folder, "sweep.csv")).status.tolist()


def test_every_launcher_writes_the_same_bytes():
    args = ("-m", "algo=doagd,dbagd", "adversary=sparse_learning,regression", "schedule=uniform")
    files = []
    for launcher in ("basic", "joblib", "submitit_local"):
        out = f"{launcher} é[1]"
        options = (f"hydra/launcher={launcher}", f"out={out}")
        options += ("hydra.launcher.n_jobs=4",) * (launcher == "joblib")  # each job by itself
        assert finish(start(*args, "delay=30", "rounds=1500", "repeats=2", *options))[0] == 0
        files.append({f.relative_to(out): f.read_bytes() for f in Path(out).rglob("*.csv")})
    assert len(files[0]) == 5
    assert files[0] == files[1] == files[2]


def test_the_table_has_a_row_for_each_job(cli):
    result = cli("-m", "step_scale=1,0.5,0.2", "rounds=500", "out=s")
    table = pd.read_csv("s/sweep.csv")
    assert table.step_scale.tolist() == [1, 0.5, 0.2]
    for row in table.itertuples():
        assert row.final_regret == pytest.approx(summary(f"s/{row.folder}")["seeds"][0]["regret"])
    assert result.out.count("done") == 3


def test_every_failure_is_reported_and_stops_no_other(cli):
    Path("mine.py").write_text(MINE)
    args = ("schedule._target_=mine.wait", "schedule.how=oops,exit,fine", "adversary.k=11,2")
    result = cli("-m", *args, "rounds=9999", "out=s")
    assert result.code == 1
    assert statuses("s") == ["failed"] * 5 + ["done"]
    for cause in ("KeyError: 'oops'", "gave up", "adversary.k=11 is not allowed"):
        assert cause in result.err


@pytest.mark.parametrize("launcher", ["joblib hydra.launcher.n_jobs=2", "submitit_local"])
def test_a_dying_worker_fails_only_its_own_job_and_the_rest_use_one_thread(launcher):
    Path("mine.py").write_text(MINE)
    args = ("-m", "schedule._target_=mine.wait", "schedule.how=die,fine,threads", "out=s")
    process = start(*args, *f"hydra/launcher={launcher}".split(), env={"OPENBLAS_NUM_THREADS": "2"})
    code, _, err = finish(process)
    assert (code, statuses("s")) == (1, ["failed", "done", "done"])
    assert "schedule.how=die: Its process died" in err


def test_a_repeat_reuses_what_is_unchanged_and_runs_the_rest(cli, monkeypatch):
    for name in "abc":
        Path(name).write_text("delay\n1\n")
    args = ("-m", "schedule=trace", "rounds=50", "out=s")
    cli(*args, "schedule.path=a,b")
    before = snapshot("s/schedule.path=a")
    Path("b").write_text("delay\n2\n")
    assert cli(*args, "schedule.path=c,b,a").code == 0
    assert statuses("s") == ["done", "done", "kept"]
    assert before and snapshot("s/schedule.path=a") == before

    Path("s/schedule.path=b/regret.csv").write_text("seed")
    cli(*args, "schedule.path=a,b")
    assert statuses("s") == ["kept", "done", "kept"]
    monkeypatch.setattr(resuming, "NUMERICAL_CODE_DIGEST", "edited")
    cli(*args, "schedule.path=a,b")
    assert statuses("s") == ["kept", "done", "done"]


def test_an_edit_to_the_users_file_reruns_its_jobs(cli):
    args = ("-m", "schedule=constant,mine.quick", "rounds=50", "out=s")
    for extra, expected in (
        ("", ["done", "done"]),
        ("", ["kept", "kept"]),
        ("#", ["kept", "done"]),
    ):
        Path("mine.py").write_text(MINE + extra)
        cli(*args)
        assert statuses("s") == expected


@pytest.mark.parametrize("sweep", [(), ("-m", "seed=1,2")])
def test_another_config_never_touches_a_finished_run(sweep, cli):
    cli(*sweep, "rounds=50", "out=s")
    before = snapshot("s")
    result = cli(*sweep, "rounds=60", "out=s")
    assert result.code == 1
    assert "rounds=50, not 60" in result.err and "overwrite=true" in result.err
    assert snapshot("s") == before
    assert cli(*sweep, "rounds=60", "out=s", "overwrite=true").code == 0
    assert summary("s/seed=1" if sweep else "s")["config"]["rounds"] == 60


@pytest.mark.slow
def test_progress_counts_the_rounds_of_bundled_runs(cli, monkeypatch):
    counted = []

    @contextlib.contextmanager
    def watch(log, total, phase):
        yield
        counted.append((phase, sum(map(int, log.read_text().split())), total))

    monkeypatch.setattr(launch, "show_logged_progress", watch)
    args = "algo=hedge,dorm_plus,doagd adversary=graph_cut delay=0 step_scale=1 rounds=50 out=b"
    for repeats in (2, 7):
        cli("leaderboard", *args.split(), f"repeats={repeats}", "hydra/launcher=basic")
    assert counted == [("final runs", 300, 300), ("final runs", 750, 750)]


@given(first=st.integers(0, 5), counts=st.lists(st.integers(1, 4), min_size=2, max_size=3))
@settings(max_examples=8)
def test_an_extended_run_equals_the_run_made_at_once(first, counts):
    keys = {"adversary": "graph_cut", "rounds": 5, "seed": first}
    with tempfile.TemporaryDirectory() as out:
        for repeats in accumulate(counts):
            grown = run(**keys, repeats=repeats, out=out)
        assert grown.equals(run(**keys, repeats=repeats))
        assert [seed["seed"] for seed in summary(out)["seeds"]] == [*range(first, first + repeats)]


def test_bundled_runs_share_their_losses_and_fail_alone():
    drawn = []

    def loss(t, S, seed):
        drawn.append((t, S, seed))
        return len(S) * (seed % 3 - 1)

    class Stumbles:
        x = (0, 0)

        def __init__(self, seed):
            assert seed != 1

        def step(self, t, g):
            pass

    game = {"adversary": {"name": loss, "n": 2}, "rounds": 3, "repeats": 3}
    algos, config_files = ("hedge", Stumbles, "dorm_plus"), ConfigFiles()
    runs = [
        ActiveRun(resolve(game | {"algo": a}, config_files).experiment, [].append) for a in algos
    ]
    run_seeds(runs, lambda *_: None)
    assert [len(each.results) for each in runs] == [3, 1, 3]
    assert [type(each.error) for each in runs] == [type(None), AssertionError, type(None)]
    assert sum(t == 3 for t, *_ in drawn) == 3 * 2**2  # earlier rounds are asked again, as a check
    alone = run("dorm_plus", **game).attrs["seeds"]
    assert [seed["regret"] for seed in runs[2].results] == [seed["regret"] for seed in alone]


def test_a_warning_names_its_job_unless_all_have_it(cli):
    err = cli("-m", "delay=1,20,30", "mu=0.5", "rounds=9").err
    assert "warning: mu is ignored" in err and "warning: delay=20: delay=20 reaches past" in err
    assert "warning: delay=20 and 1 more: No feedback arrives" in err


@pytest.mark.parametrize(
    ("args", "sizes", "workers"),
    [
        ("", [3], False),
        ("repeats=100", [2, 1], True),
        ("hydra.launcher.n_jobs=3", [1, 1, 1], True),
        ("hydra/launcher=basic schedule=mine.quick", [3], False),
        ("hydra/launcher=basic +hydra.job.env_set.A=1", [1, 1, 1], False),
        ("hydra/launcher=submitit_local", [1, 1, 1], True),
    ],
)
def test_which_jobs_share_a_process(args, sizes, workers, cli, monkeypatch):
    seen = []

    def launch(bundles, root, hydra, *_):
        seen.extend([list(map(len, bundles)), "Basic" not in hydra["launcher"]["_target_"]])
        raise InputError("enough")

    Path("mine.py").write_text(MINE)
    monkeypatch.setattr("nsm_bench.runner.sweeps.sweep.launch", launch)
    monkeypatch.setattr("joblib.effective_n_jobs", lambda count: 2 if count < 0 else count)
    cli("--multirun", "step_scale=1,2,3", *args.split())
    assert seen == [sizes, workers]


def test_too_many_runs_for_one_bundle_still_make_their_table_once(monkeypatch):
    monkeypatch.setattr(bundles, "MAX_BUNDLE_SIZE", 3)
    algos = ("doagd", "hedge", "dbagd", "exp3", "adaptive", "dorm_plus", "random")
    tasks = [Task(Path(algo), None, experiment(algo=algo), 0) for algo in algos]
    names = [
        {str(task.folder) for task in bundle} for bundle in bundles.make_bundles(tasks, workers=1)
    ]
    assert names[0] == {"hedge", "exp3", "dorm_plus"} and list(map(len, names)) == [3, 3, 1]
