"""Logging, callbacks, HydraConfig and overrides.yaml work as in a bare Hydra app."""

import json
import logging
import os
import re
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest
import yaml
from hydra.core.hydra_config import HydraConfig
from joblib.externals.loky import get_reusable_executor

import nsm_bench
from nsm_bench.config.hydra_files import CONF
from nsm_bench.runner import run_directory, seed_loop
from tests.helpers import summary

MINE = """
import json, logging, os
from hydra.core.hydra_config import HydraConfig
from hydra.utils import get_original_cwd

log = logging.getLogger("talker")

def describe():
    hydra = HydraConfig.get()
    return {
        "folder": hydra.runtime.output_dir,
        "num": hydra.job.get("num"),
        "id": hydra.job.get("id"),
        "task": list(hydra.overrides.task),
        "dirname": hydra.job.override_dirname,
        "mode": hydra.mode.name,
        "in_folder": os.getcwd() == hydra.runtime.output_dir,
        "original_cwd": get_original_cwd(),
        "env": os.environ.get("COLOUR"),
    }

class Talker:
    def __init__(self, seed, step_scale):
        self.seed, self.scale = seed, step_scale

    def act(self, t):
        if t == 1 and self.scale != 9:
            log.info("scale %g seed %d", self.scale, self.seed)
            log.debug("detail")
            logging.getLogger("numba.core").debug("flood")
            logging.getLogger("matplotlib.font_manager").debug("flood")
        if t == 1 and HydraConfig.initialized():
            with open(os.path.join(describe()["folder"], "seen.json"), "w") as file:
                json.dump(describe(), file)
        if self.scale == 13 or os.environ.get("STOP_AT") == str(self.seed):
            raise ValueError("unlucky")
        return []

    def observe(self, t, played, feedback): pass

class Events:
    def __getattr__(self, event):
        if not event.startswith("on_"):
            raise AttributeError(event)
        def show(config, job_return=None, **others):
            status = job_return and job_return.status.name
            print("event", event, config.rounds, status, sorted(others), os.environ.get("COLOUR"))
        return show

def loss(t, S):
    return len(S)
"""

BARE_APP = f"""
import hydra, mine

@hydra.main({str(CONF)!r}, "config", version_base="1.3")
def main(config):
    mine.Talker(config.seed, config.step_scale).act(1)

main()
"""

SMALL = ("rounds=3", "adversary=mine.loss", "adversary.n=2")
TALKER = ("algo=mine.Talker", *SMALL)
EVENTS = "+hydra.callbacks.events._target_=mine.Events"


@pytest.fixture(autouse=True)
def user_code(monkeypatch):
    monkeypatch.setattr(HydraConfig.instance(), "cfg", None)  # an earlier test's app may leave one
    Path("mine.py").write_text(MINE)
    yield
    logger = logging.getLogger("talker")  # its settings last as long as the process
    logger.setLevel(logging.NOTSET)
    logger.disabled = False


def records(text):
    """Return the learner's log records in the text, without their times."""
    return re.findall(r"^(?:\[[-\d :,]+]\[talker])?((?:\[\w+] - )?(?:scale|detail).*)", text, re.M)


def logged(folder):
    file = Path(folder, "nsm_bench.log")
    return records(file.read_text()) if file.exists() else None


def seen(folder):
    return json.loads(Path(folder, "seen.json").read_text())


def events(text):
    return [line for line in text.splitlines() if line.startswith("event")]


def stored_overrides(folder):
    return yaml.safe_load(Path(folder, ".hydra/overrides.yaml").read_text())


def run_bare_app(*args):
    Path("app.py").write_text(BARE_APP)
    command = [sys.executable, "app.py", *args, "hydra.job.name=nsm_bench"]
    return subprocess.run(command, capture_output=True, text=True).stdout


@pytest.mark.parametrize(
    ("setting", "count"),
    [
        ("hydra.verbose=false", 1),
        ("hydra.verbose=true", 2),
        ("hydra.verbose=[talker]", 2),
        ("hydra/job_logging=stdout", 1),
        ("hydra/job_logging=disabled", 0),
    ],
)
def test_a_single_run_logs_what_a_bare_app_logs(setting, count, cli):
    expected = run_bare_app(setting, "hydra.run.dir=bare")
    result = cli(*TALKER, setting, "out=ours")
    assert records(result.out) == records(expected) and len(records(expected)) == count
    assert logged("ours") == logged("bare")
    assert "flood" not in result.out and "[HYDRA]" not in result.out and result.err == ""


@pytest.mark.parametrize("scale", [1, 13])
def test_a_single_run_calls_callbacks_and_sets_its_environment_as_a_bare_app_does(scale, cli):
    args = (EVENTS, "+hydra.job.env_set.COLOUR=red", "hydra.job.chdir=true", f"step_scale={scale}")
    expected = run_bare_app(*args, "rounds=3", "hydra.run.dir=bare")
    before = os.getcwd()
    result = cli(*args, *TALKER, "out=ours")
    assert events(result.out) == events(expected) and len(events(expected)) == 4
    for key in ("num", "id", "mode", "in_folder", "original_cwd", "env"):
        assert seen("ours")[key] == seen("bare")[key]
    assert os.getcwd() == before and "COLOUR" not in os.environ
    assert (result.code, len(result.err.splitlines())) == ((1, 1) if scale == 13 else (0, 0))


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["basic", "joblib", "submitit_local"])
def test_each_job_of_a_sweep_has_its_own_log_and_hydra_config(launcher, cli):
    get_reusable_executor().shutdown()  # an earlier test's workers could not import our mine.py
    args = ("-m", *TALKER, "step_scale=1,2,9", "repeats=2", f"hydra/launcher={launcher}", "out=s")
    result = cli(*args, *(["hydra.launcher.n_jobs=2"] if launcher == "joblib" else []))
    assert result.code == 0 and "[HYDRA]" not in result.out
    for number, scale in enumerate((1, 2, 9)):
        folder = Path(f"s/step_scale={scale}")
        expected = [f"[INFO] - scale {scale} seed {seed}" for seed in (0, 1)]
        assert logged(folder) == (expected if scale != 9 else None)
        assert (seen(folder)["folder"], seen(folder)["num"]) == (str(folder.absolute()), number)
        assert f"step_scale={scale}" in seen(folder)["task"]
        assert seen(folder)["task"] == stored_overrides(folder)
    assert not Path("s/nsm_bench.log").exists()


def test_jobs_that_log_still_share_their_losses(cli, monkeypatch):
    spy = Mock(wraps=seed_loop.ProblemInstance)
    monkeypatch.setattr(seed_loop, "ProblemInstance", spy)
    result = cli("-m", *TALKER, "step_scale=1,2,3")
    assert spy.call_count == 1 and len(records(result.out)) == 3


def test_a_run_that_logs_nothing_has_no_log_file(cli):
    cli("algo=mine.Talker", "rounds=3", "step_scale=9", "out=one")
    cli("-m", "algo=mine.Talker", "rounds=3", "step_scale=9,1", "out=s")
    assert [str(file) for file in Path().rglob("*.log")] == ["s/step_scale=1/nsm_bench.log"]
    assert Path("one/summary.json").exists()


def test_a_log_file_that_is_opened_for_writing_keeps_every_seed(cli):
    mode = "+hydra.job_logging.handlers.file.mode=w"
    cli("-m", *TALKER, "step_scale=1,2", "repeats=2", mode, "out=s")
    assert logged("s/step_scale=1") == ["[INFO] - scale 1 seed 0", "[INFO] - scale 1 seed 1"]


def test_a_sweep_numbers_its_jobs_and_calls_callbacks_as_a_bare_app_does(cli):
    args = ("-m", EVENTS, "+hydra.job.env_set.COLOUR=c${hydra:job.num}", "step_scale=1,2,3")
    args += ("hydra.sweeper.max_batch_size=2", "hydra/launcher=basic", "rounds=3")
    expected = run_bare_app(*args, "hydra.sweep.dir=bare", "hydra.sweep.subdir=${hydra.job.num}")
    result = cli(*args, *TALKER[:1], "hydra.sweep.dir=ours")
    assert events(result.out) == events(expected) and len(events(expected)) == 8
    for number, scale in enumerate((1, 2, 3)):
        ours, bare = seen(f"ours/step_scale={scale}"), seen(f"bare/{number}")
        for key in ("num", "id", "mode", "env"):
            assert ours[key] == bare[key]
        assert ours["dirname"] == "algo=mine.Talker," + bare["dirname"]


def test_a_job_keeps_its_number_when_earlier_jobs_are_reused(cli):
    cli("-m", *TALKER, "step_scale=1,2", "out=s")
    cli("-m", *TALKER, "step_scale=1,2,3", "out=s")
    assert seen("s/step_scale=3")["num"] == 2


@pytest.mark.parametrize(
    ("args", "ours", "bare"),
    [
        ("delay=1 ++mu=1e-1 algo=dbagd +tag='a,b' hydra.verbose=false", "", ""),
        ("-m delay=0,1 ++mu=1e-1 algo=dbagd +tag='a,b' +sizes=[1,2]", "delay=1", "1"),
    ],
)
def test_overrides_yaml_is_what_a_bare_app_writes(args, ours, bare, cli):
    args = [*args.split(), "rounds=3", "hydra/launcher=basic"]
    folders = ("hydra.run.dir=bare", "hydra.sweep.dir=bare", "hydra.sweep.subdir=${hydra.job.num}")
    run_bare_app(*args, *folders)
    cli(*args, "hydra.run.dir=ours", "hydra.output_subdir=.hydra")
    texts = [
        Path(*folder, ".hydra/overrides.yaml").read_text()
        for folder in (("ours", ours), ("bare", bare))
    ]
    assert texts[0] == texts[1]


def test_a_finished_run_is_left_alone(cli):
    def contents():
        return {file: file.read_bytes() for file in Path("run").rglob("*") if file.is_file()}

    cli(*TALKER, "out=run")
    before = contents()
    reused, refused = (cli(*TALKER, EVENTS, f"delay={delay}", "out=run") for delay in (0, 1))
    assert "already finished" in reused.out and "holds a finished run" in refused.err
    assert contents() == before and not events(reused.out + refused.out)


def test_a_users_overrides_yaml_is_not_replaced(cli):
    Path("run/.hydra").mkdir(parents=True)
    Path("run/.hydra/overrides.yaml").write_text("mine")
    assert "no run wrote it" in cli("rounds=3", "out=run").err
    assert stored_overrides("run") == "mine"


def test_a_run_that_changes_directory_continues_from_its_saved_seeds(cli, monkeypatch):
    monkeypatch.setattr(run_directory, "SHORTEST_INTERVAL", 0)
    monkeypatch.setattr(run_directory, "LONGEST_INTERVAL", 0)
    args = (*TALKER, "repeats=3", "hydra.job.chdir=true")
    assert cli(*args, "+hydra.job.env_set.STOP_AT='2'").code == 1
    assert "1 of 3 seeds are missing" in cli(*args).err
    (folder,) = Path("results").iterdir()
    assert [record[-1] for record in logged(folder)] == ["0", "1", "2", "2"]
    assert len(summary(folder)["seeds"]) == 3


@pytest.mark.slow
@pytest.mark.parametrize("mode", [(), ("-m",)])
@pytest.mark.parametrize(
    "setting",
    ["+hydra.callbacks.c._target_=mine.Missing", "hydra.job_logging.handlers.file.class=no.Such"],
)
def test_a_bad_setting_is_one_line(setting, mode, cli):
    result = cli(*mode, *TALKER, setting)
    assert result.code == 1 and len(result.err.splitlines()) == 1


def test_the_python_api_leaves_logging_alone(caplog):
    caplog.set_level(logging.INFO)
    handlers = logging.getLogger().handlers[:]
    nsm_bench.run(algo="mine.Talker", rounds=3, out="run")
    assert logging.getLogger().handlers == handlers and logged("run") is None
    assert "scale 1 seed 0" in caplog.messages


def test_a_single_run_does_not_import_joblib():
    code = "import sys; from nsm_bench.cli.main import main; main(sys.argv[1:]); "
    code += "sys.exit('joblib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, *TALKER, EVENTS]).returncode == 0
