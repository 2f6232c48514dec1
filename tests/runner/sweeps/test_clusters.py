"""Sweeps through submitit: pre-emption, lost jobs, and arrays that fit."""

import os
import sys
from pathlib import Path

import pandas as pd
import pytest

from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.runner.sweeps import cluster
from tests.helpers import finish, start

pytestmark = pytest.mark.slow

MINE = """
import os, signal, time
from pathlib import Path

def wait(t, how):
    if t == 2 and "SUBMITIT_FOLDER" in os.environ:
        first = not Path(how).exists()
        Path(how).mkdir(exist_ok=True)
        Path(how, str(os.getpid())).touch()
        if how == "preempted" and first:
            os.kill(os.getpid(), signal.SIGUSR2)
            time.sleep(600)
        if how.startswith("killed") and first:
            os.kill(os.getpid(), signal.SIGKILL)
        # A retry ends only once the other has begun, so the two must be launched together.
        while how.startswith("killed") and len(list(Path().glob("killed*/*"))) < 4:
            time.sleep(0.1)
    return 0
"""
ARGS = ("-m", "adversary=random_signs", "adversary.n=2", "rounds=3", "out=s")


def sweep(hows):
    Path("mine.py").write_text(MINE)
    args = ("schedule=mine.wait", f"schedule.how={hows}", "hydra/launcher=submitit_local")
    code, _, err = finish(start(*ARGS, *args))
    assert code == 0, err
    submissions = len(list(Path("s").rglob("*_submitted.pkl")))
    return pd.read_csv("s/sweep.csv").status.tolist(), submissions


def test_a_preempted_job_is_done_when_its_second_start_is():
    assert sweep("preempted,fine") == (["done", "done"], 2)
    assert len(os.listdir("preempted")) == 2


def test_only_lost_jobs_are_submitted_again_and_together():
    assert sweep("killed1,fine,killed2") == (["done"] * 3, 5)
    assert len(os.listdir("fine")) == 1


def test_a_job_at_its_time_limit_stops_and_the_next_command_continues():
    Path("mine.py").write_text(
        "import os, signal, time\n"
        "from nsm_bench.runner import run_directory\n"
        "run_directory.SHORTEST_INTERVAL = run_directory.LONGEST_INTERVAL = 0\n"
        "def wait(t, play):\n"
        "    if t == 2 and 'SUBMITIT_FOLDER' in os.environ:\n"
        "        with open('seeds', 'a') as log: log.write('.')\n"
        "        if 3 <= os.path.getsize('seeds') <= 6:\n"
        "            os.kill(os.getpid(), signal.SIGUSR2)\n"
        "            time.sleep(600)\n"
        "    return 0\n"
    )
    # With a limit of ten minutes or less, submitit takes its signal for the end of the time.
    # The local launcher requeues a job three times before it gives up.
    launcher = ("hydra/launcher=submitit_local", "hydra.launcher.timeout_min=10")
    args = (*ARGS, "schedule=mine.wait", "repeats=4", *launcher)
    code, _, err = finish(start(*args))
    assert (code, "reached its time limit" in err, os.path.getsize("seeds")) == (1, True, 6)
    code, _, err = finish(start(*args))
    assert (code, "2 of 4 seeds are missing" in err) == (0, True)
    assert os.path.getsize("seeds") == 8


def test_the_size_of_a_slurm_array_decides_how_a_study_is_split():
    launcher = ConfigFiles(hydra=("hydra/launcher=slurm",)).hydra_section({})["launcher"]
    assert cluster.parallel_jobs(launcher | {"array_parallelism": 37}) == 37


# Slurm's commands, for a cluster that runs each task on the spot and allows arrays of three.
SBATCH = """
import os, re, subprocess, sys, time
script = open(sys.argv[1]).read()
last = re.search(r"--array=0-(\\d+)", script)
size, job = int(last[1]) + 1 if last else 1, str(time.time_ns())
print(size, file=open("arrays", "a"))
for i in range(size):
    array = {"SLURM_ARRAY_JOB_ID": job, "SLURM_ARRAY_TASK_ID": str(i)} if last else {}
    env = os.environ | array | {"SLURM_JOB_ID": job, "SUBMITIT_EXECUTOR": "slurm"}
    command = [sys.executable, "-m", "submitit.core._submit", script.split()[-1]]
    subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print("Submitted batch job", job)
"""


def test_arrays_fit_the_cluster_and_a_jobs_pickle_holds_no_other():
    commands = {"sbatch": SBATCH, "scontrol": "print('MaxArraySize = 3')", "srun": "", "sacct": ""}
    Path("bin").mkdir()
    for name, code in commands.items():
        Path("bin", name).write_text(f"#!{sys.executable}\n{code}")
        Path("bin", name).chmod(0o755)
    path = {"PATH": f"{Path('bin').absolute()}:{os.environ['PATH']}"}
    code, _, err = finish(start(*ARGS, "seed=range(4)", "hydra/launcher=slurm", env=path))
    assert (code, Path("arrays").read_text().split()) == (0, ["3", "1"]), err
    pickles = [file.read_bytes() for file in Path("s").rglob("*_submitted.pkl")]
    assert len(pickles) == 4 and not any(b"seed=" in content for content in pickles)
