"""Real processes that are killed, interrupted, starved of disk or run side by side."""

import os
import resource
import shutil
import signal
import time
from datetime import datetime
from pathlib import Path

import psutil
import pytest

from nsm_bench.storage import files
from nsm_bench.storage.discovery import find_runs
from tests.helpers import ROOT, finish, snapshot, start, summary

pytestmark = pytest.mark.slow

SMALL = ("adversary=random_signs", "adversary.n=2", "rounds=9")
ENDLESS = ("rounds=1e9", "record_every=1e6")


def wait_for(pattern, process):
    """Wait until a file matches the pattern. Fail if the process ends first."""
    deadline = time.monotonic() + 300
    while not list(Path().glob(pattern)):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.05)


def test_runs_in_the_same_second_get_separate_folders(monkeypatch):
    class Frozen(datetime):
        @classmethod
        def now(cls):
            return cls(2024, 1, 1)

    monkeypatch.setattr(files, "datetime", Frozen)
    with files.results_folder(None) as first, files.results_folder(None) as second:
        assert first != second


def test_equal_seeds_give_equal_bytes_in_processes_started_together():
    processes = [start("algo=dbagd", "schedule=uniform", "delay=99") for _ in range(3)]
    assert [finish(process)[0] for process in processes] == [0, 0, 0]
    contents = [file.read_bytes() for file in Path("results").glob("*/regret.csv")]
    assert (len(contents), len(set(contents))) == (3, 1)


def test_a_killed_run_leaves_the_old_result_whole_and_no_new_one(cli):
    cli("rounds=50", "out=old")
    before = {file: file.read_bytes() for file in Path("old").glob("[rs]*")}
    for out in ("old", "new"):
        process = start(*ENDLESS, f"out={out}", "overwrite=true")
        wait_for(f"{out}/regret.csv.partial", process)
        process.kill()
        finish(process)
    assert {file: file.read_bytes() for file in before} == before
    runs, unfinished = find_runs([Path()])
    assert ([run.folder for run in runs], unfinished) == ([Path("old")], [Path("new")])
    assert cli("rounds=50", "out=new").code == 0
    assert not list(Path("new").glob("*.partial"))


@pytest.mark.parametrize(
    ("sweep", "starts_processes"),
    [
        ((), False),
        (("-m", "seed=1,2,3"), True),
        (("-m", "seed=1,2,3", "hydra/launcher=basic"), False),
    ],
)
def test_ctrl_c_ends_the_run_and_its_workers(sweep, starts_processes):
    process = start(
        *ENDLESS, *sweep, "out=run", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    wait_for("run/**/regret.csv.partial", process)
    workers = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT)
    code, _, err = finish(process)
    assert (code, "Interrupted" in err, bool(workers)) == (130, True, starts_processes)
    _, alive = psutil.wait_procs(workers, timeout=2)
    assert [worker for worker in alive if worker.status() != psutil.STATUS_ZOMBIE] == []
    assert not list(Path("run").rglob("summary.json"))


@pytest.mark.parametrize("sweep", [(), ("-m", "seed=1,2")])
def test_ctrl_c_inside_a_callback_is_quiet_even_when_the_terminal_signals_every_process(sweep):
    Path("mine.py").write_text(
        "import ctypes, os, signal, time\n"
        "def press():\n"
        "    os.killpg(0, signal.SIGINT)\n"
        "    time.sleep(600)\n"
        "def wait(t):\n"
        "    return 0 if t != 2 else ctypes.CFUNCTYPE(None)(press)()\n"
    )
    process = start(
        *SMALL,
        *sweep,
        "schedule=mine.wait",
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    code, _, err = finish(process)
    assert (code, err.count("Interrupted")) == (130, 1)


def test_a_killed_sweep_frees_its_folders_for_the_next():
    process = start(*ENDLESS, "-m", "seed=1,2", "hydra.launcher.n_jobs=2", "out=s")
    for seed in (1, 2):
        wait_for(f"s/seed={seed}/regret.csv.partial", process)
    process.kill()
    process.communicate(timeout=600)  # returns once the workers, who share its pipes, are gone
    assert finish(start("rounds=50", "-m", "seed=1,2", "out=s"))[0] == 0


def test_a_failed_write_loses_nothing(cli):
    cli("rounds=50", "out=run")
    before = snapshot("run")

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    code, _, err = finish(start("out=run", "overwrite=true", preexec_fn=small_disk))
    assert code == 1
    assert "File too large" in err and "regret.csv" in err
    after = snapshot("run")
    assert after.keys() == before.keys()
    assert all(after[file] == before[file] for file in before if file.name != ".lock")


def test_two_processes_share_a_cold_compile_cache_and_an_edit_refreshes_it():
    for folder in ("nsm_bench", "conf"):
        shutil.copytree(ROOT / folder, folder, ignore=shutil.ignore_patterns("__pycache__"))
    environment = {"NUMBA_CACHE_DIR": os.path.abspath("cache")}

    def regrets(name, algos=("doagd", "dbagd")):
        arguments = ("adversary=graph_cut", "adversary.n=4", "rounds=500")
        jobs = [start(f"algo={a}", *arguments, f"out={name}/{a}", env=environment) for a in algos]
        compiled = ["Compiling" in finish(job)[2] for job in jobs]
        return [summary(f"{name}/{algo}")["seeds"][0]["regret"] for algo in algos], compiled

    cold, compiled = regrets("cold")
    assert compiled == [True, True]
    assert regrets("warm") == (cold, [False, False])

    learner = Path("nsm_bench/learners/paper/agd.py")
    learner.write_text(learner.read_text().replace("self.eta.at(t)", "-self.eta.at(t)"))
    (edited,), _ = regrets("edited", ["doagd"])
    assert edited > 2 * cold[0]


def test_a_damaged_compile_cache_is_a_miss_and_needs_no_lock():
    environment = {"NUMBA_CACHE_DIR": os.path.abspath("cache")}
    first = finish(start(*SMALL, "out=run", env=environment))
    cached = sorted(Path("cache").rglob("*.nb?"))
    assert len(cached) >= 2
    cached[0].write_bytes(b"")
    for file in cached[1:]:
        content = bytearray(file.read_bytes())
        content[len(content) // 2] ^= 1
        file.write_bytes(content)
    (cached[0].parent / "compile.lock").touch()
    for compiles in (True, False):
        code, out, err = finish(start(*SMALL, "out=run", "overwrite=true", env=environment))
        assert (code, out, "Compiling" in err) == (0, first[1], compiles)


def test_a_run_succeeds_where_no_cache_can_be_written():
    # A file in place of each cache directory prevents writing, even for root.
    for folder in ("nsm_bench", "conf"):
        shutil.copytree(ROOT / folder, folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in (*Path("nsm_bench").rglob("__init__.py"), Path("home")):
        file.with_name("__pycache__").touch()
    nowhere = os.path.abspath("__pycache__")
    environment = {"HOME": nowhere, "XDG_CACHE_HOME": nowhere, "NUMBA_CACHE_DIR": ""}
    code, out, err = finish(start(*SMALL, env=environment))
    assert (code, "final regret" in out, "set NUMBA_CACHE_DIR" in err) == (0, True, True)


@pytest.mark.parametrize(
    ("change", "code", "message"),
    [
        ("caching.FunctionCache._load_overload", 0, "Compiling"),
        ("caching.NullCache", 1, "pip install 'numba<"),
        ("cpu.CPUTargetOptions._nrt", 1, "pip install 'numba<"),
    ],
)
def test_a_missing_numba_internal_is_tolerated_or_gives_one_line_of_advice(change, code, message):
    owner, _, name = change.rpartition(".")
    source = f"""
from numba.core import caching, cpu
for owner in getattr({owner}, "__mro__", [{owner}]):
    if {name!r} in vars(owner):
        delattr(owner, {name!r})
def wait(t): return 0
"""
    Path("mine.py").write_text(source)
    status, _, err = finish(start(*SMALL, "schedule=mine.wait"))
    assert (status, err.count(message), err.count("error")) == (code, 1, code)
