"""Hydra's flags --info, --hydra-help, --run and --shell-completion, and the console script."""

import logging
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from tests.helpers import ROOT, start, summary


@pytest.fixture(autouse=True)
def root_logger_is_restored(monkeypatch):
    """Undo the logging setup with which Hydra prints its information."""
    root = logging.getLogger()
    level = root.level
    monkeypatch.setattr(root, "handlers", [])
    # Hydra prints through this logger, which a run in an earlier test may have silenced.
    logging.getLogger("hydra._internal").setLevel(logging.NOTSET)
    yield
    root.setLevel(level)


@pytest.fixture
def user_files():
    """Write a primary config in one directory, and a learner's file in another."""
    Path("my files").mkdir()
    Path("my files/long.yaml").write_text("defaults: [config, _self_]\nrounds: 777\nbase: 3\n")
    Path("more/algo").mkdir(parents=True)
    Path("more/algo/careful.yaml").write_text("defaults: [dbagd]\nq: 0.25\n")
    return ["-cp", "my files", "-cn", "long", "-cd", "more"]


@pytest.fixture
def script(tmp_path, monkeypatch):
    """Put `nsm-bench` on the PATH, written as an installer writes the declared entry point."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    module, function = project["scripts"]["nsm-bench"].split(":")
    file = tmp_path / "bin" / "nsm-bench"
    file.parent.mkdir()
    file.write_text(f"#!{sys.executable}\nfrom {module} import {function}\n{function}()\n")
    file.chmod(0o755)
    monkeypatch.setenv("PATH", f"{file.parent}{os.pathsep}{os.environ['PATH']}")
    return [sys.executable, file]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        ([], "Installed Hydra Plugins"),
        (["config"], "q: 0.25"),
        (["defaults"], "algo/careful"),
        (["defaults-tree"], "hydra/launcher: joblib"),
        (["plugins"], "JoblibLauncher"),
        (["searchpath"], "more"),
    ],
)
def test_every_mode_of_info_sees_the_users_files(mode, expected, cli, user_files):
    result = cli(*user_files, "algo=CAREFUL", "--info", *mode)
    assert result.code == 0 and expected in result.out
    assert not Path("results").exists() and not Path("outputs").exists()


def test_info_shows_what_our_shorthands_stand_for(cli):
    words = ["algo=mine.Idea", "algo.rate=2", "eta=1/4", "+delay=7", "+tag=a", "seed=${delay}"]
    Path("mine.py").write_text(
        "class Idea:\n    def __init__(self, n, rate=1): ...\n    def step(self, t, g): ...\n"
    )
    result = cli(*words, "adversary=regression", "adversary.path=a(1).csv", "--info", "config")
    config = yaml.safe_load(result.out.split("Config\n******\n")[1])
    assert config["algo"] == {"_target_": "mine.Idea", "rate": 2}
    assert config["adversary"]["path"] == "a(1).csv"
    assert [config[key] for key in ("eta", "delay", "tag", "seed")] == ["1/4", 7, "a", "${delay}"]


def test_hydra_help_lists_hydras_flags_and_our_launcher(cli, user_files):
    result = cli(*user_files, "--hydra-help")
    assert result.code == 0 and "--shell-completion,-sc" in result.out
    assert re.search(r"hydra/launcher: .*\bslurm", result.out)


def test_the_run_flag_runs_one_experiment(cli):
    assert cli("-r", "rounds=5", "out=run").code == 0
    assert summary("run")["config"]["rounds"] == 5


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("--run -m", "--run and --multirun cannot be combined"),
        ("--cfg job --info", "--info and --cfg cannot be combined"),
        ("dealy=3 --info", "Did you mean delay?"),
        ("delay=1,2 --info", "--info shows a single run"),
        ("~delay", "~delay is not supported: a run needs a value"),
        ("figures ~algo=doagd", "~algo=doagd is not supported"),
        ("--experimental-rerun config.pickle", "--config-path RUN/.hydra"),
        ("-sc", "install=SHELL"),
        ("-sc install=csh", "No completion plugin for 'csh'"),
    ],
)
def test_unsupported_uses_are_refused_with_the_reason(args, message, cli):
    result = cli(*args.split())
    assert (result.code, result.out, result.err.count("\n")) == (1, "", 0)
    assert message in result.err


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("algo=dba", ["algo=dbagd"]),
        ("ri", ["rivals"]),
        ("figures eta=1/4 algo=DBAGD,bagd algo.s", ["algo.steps="]),
        ("-m algo=mine.Idea delay=0,5 rou", ["rounds="]),
        ("experiment=riv", ["experiment=rivals"]),
        ("-cd more algo=car", ["algo=careful"]),
        ("-cp my -cn long bas", ["base="]),
        ("-cp my -cn long algo=dba", ["algo=dbagd"]),
        ("algo=nothing rou", []),
        ("plot rou", []),
        ("--cf", []),
    ],
)
def test_completion_understands_the_earlier_words(line, expected, cli, user_files, monkeypatch):
    Path("my files").rename("my")
    monkeypatch.setenv("COMP_LINE", f"nsm-bench {line}")
    result = cli("-sc", "query=bash")
    assert (result.code, result.out.split(), result.err) == (0, expected, "")


@pytest.mark.skipif(os.name == "nt" or not shutil.which("bash"), reason="needs bash")
def test_bash_completes_after_the_documented_installation(script):
    commands = """
        eval "$(nsm-bench -sc install=bash)"
        complete -p nsm-bench
        COMP_LINE="nsm-bench schedule=he" COMP_CWORD=1 hydra_bash_completion
        echo "${COMPREPLY[@]}"
    """
    done = subprocess.run(["bash", "-c", commands], capture_output=True, text=True, check=True)
    assert done.stdout.split()[-3:] == ["hydra_bash_completion", "nsm-bench", "schedule=heavy_tail"]


def test_the_script_and_its_workers_find_code_in_the_current_directory(script):
    shutil.copy(ROOT / "examples" / "momentum.py", "mine.py")
    words = ["-m", "algo=mine.Momentum", "seed=0,1", "rounds=5", "hydra.launcher.n_jobs=2", "out=s"]
    subprocess.run([*script, *words], check=True)
    assert summary("s/seed=1")["config"]["algo"]["name"] == "mine.Momentum"


def test_the_script_runs_the_clone_in_the_current_directory_as_python_does(script):
    Path("nsm_bench").mkdir()
    Path("nsm_bench/__init__.py").touch()
    Path("nsm_bench/__main__.py").write_text("raise SystemExit(7)")
    assert subprocess.run(script).returncode == 7


def test_an_options_help_describes_each_key_once(cli):
    text = cli("algo=dbagd", "--help").out
    assert "Parameters" not in text and text.count("A factor on μ") == 1


def test_info_shows_no_traceback_if_its_reader_has_gone():
    with start("--info", "defaults") as process:
        process.stdout.close()
        assert "Traceback" not in process.stderr.read()
