"""The features of Hydra that its users expect: config files, interpolation and callbacks."""

import datetime
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins

from nsm_bench.config.hydra_files import CONF
from tests.helpers import finish, start, summary

TABLE = "x,z,y\n1,5,2\n2,3,4.5\n3,8,5\n4,1,9\n"
GLOBAL = "# @package _global_\n"


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def shown_config(cli, *args):
    result = cli("--cfg", "all", *args)
    assert (result.code, result.err) == (0, "")
    return yaml.safe_load(result.out)


def test_hydras_keys_for_the_output_directory_work(cli):
    assert cli("rounds=5", "hydra.run.dir=a b", "hydra.sweep.dir=unused").code == 0
    assert cli("-m", "rounds=5,6", "hydra.run.dir=unused", "hydra.sweep.dir=s").code == 0
    assert summary("a b")["config"]["rounds"] == summary("s/rounds=5")["config"]["rounds"] == 5
    assert "overwrite=true" in cli("rounds=6", "hydra.run.dir=a b").err
    assert "rounds: 5" in Path("a b/.hydra/config.yaml").read_text()
    assert not Path("unused").exists()


def test_interpolation_in_paths_and_lists(cli, monkeypatch):
    write("data/a.csv", TABLE)
    monkeypatch.setenv("DATA", "data")
    args = ("adversary=regression", "adversary.path=${oc.env:DATA}/a.csv", "rounds=5", "delay=1")
    out = "out=runs/${now:%Y}/${algo}-${hydra:runtime.choices.schedule}-d${delay}"
    assert cli(*args, out, "init=[${delay},0]").code == 0
    config = summary(f"runs/{datetime.date.today().year}/doagd-constant-d1")["config"]
    assert (config["init"], config["adversary"]["path"]) == (
        [1, 0],
        str(Path("data/a.csv").resolve()),
    )


def test_the_jobs_of_a_sweep_share_one_timestamp(cli):
    assert cli("-m", "rounds=5,6,7", "hydra.sweep.dir=s/${now:%S.%f}").code == 0
    assert [len(list(folder.glob("rounds=*"))) for folder in Path("s").iterdir()] == [3]


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "defaults: [config, {override algo: dbagd}, {override adversary: graph_cut}, _self_]\n"
        "algo: {q: 0.5}\ndelay: 7",
        "defaults: [config, _self_]\nalgo: {name: dbagd, q: 0.5}\nadversary: graph_cut\ndelay: 7",
        "defaults: [{algo: dbagd}, {adversary: graph_cut}]\nalgo: {q: 0.5}\ndelay: 7",
        "algo: dbagd\nalgo.q: 0.5\nadversary: graph_cut\ndelay: 7",
    ],
)
@pytest.mark.parametrize("flags", ["-cp my -cn mine", "--config-dir my --config-name mine.yaml"])
def test_a_main_file_of_the_users_equals_the_same_overrides(text, flags, cli):
    write("my/mine.yaml", text)
    args = ("algo=dbagd", "algo.q=0.5", "adversary=graph_cut", "delay=7", "--cfg", "job")
    assert cli(*flags.split(), "--cfg", "job") == cli(*args)
    config = shown_config(cli, *flags.split(), "delay=9", "adversary=regression")
    assert (config["delay"], config["adversary"]["name"], config["algo"]["q"]) == (
        9,
        "regression",
        0.5,
    )


def test_an_edited_copy_of_conf(cli):
    shutil.copytree(CONF, "my")
    write("my/algo/dbagd.yaml", (CONF / "algo/dbagd.yaml").read_text().replace("q: 1", "q: 3"))
    assert shown_config(cli, "-cp", "my", "algo=dbagd")["algo"]["q"] == 3
    hidden = cli("-cd", "my", "algo=dbagd", "--cfg", "job")
    assert "q: 1" in hidden.out and "my/config.yaml is ignored" in hidden.err


def test_a_mistake_in_a_file_is_named(cli):
    write("my/mine.yaml", "dealy: 3")
    assert "Did you mean delay?" in cli("-cp", "my", "-cn", "mine").err
    write("my/other.yaml", "hydra: {sweep: {subdir: x}}")
    assert "hydra.sweep.subdir is not supported" in cli("-cp", "my", "-cn", "other").err


def test_a_file_sets_the_launcher_the_sweep_and_the_folder(cli):
    hydra = "hydra: {mode: MULTIRUN, sweep: {dir: 's${rounds}'}, sweeper: {params: {seed: '1,2'}}}"
    launcher = "defaults: [{override /hydra/launcher: submitit_local}]\n"
    write("my/experiment/e.yaml", GLOBAL + launcher + "rounds: 5\n" + hydra)
    assert finish(start("-cd", "my", "experiment=e"))[0] == 0
    assert len(list(Path("s5/.submitit").rglob("*_result.pkl"))) == 2

    write("my/experiment/far.yaml", GLOBAL + "defaults: [{override /hydra/launcher: slurm}]")
    args = ("-cd", "my", "experiment=far", "hydra.launcher.comment=${rounds}", "out=o")
    settings = shown_config(cli, *args, "--resolve")["hydra"]["launcher"]
    assert (settings["array_parallelism"], settings["comment"]) == (64, 10000)
    assert settings["submitit_folder"] == f"{Path('o').absolute()}/.submitit/%j"
    assert shown_config(cli, *args)["hydra"]["launcher"]["comment"] == "${rounds}"
    assert "hydra/launcher is ignored without -m" in cli(*args, "rounds=5").err


def test_resolve_leaves_open_what_only_a_running_job_knows(cli):
    hydra = shown_config(cli, "--resolve")["hydra"]
    assert hydra["job_logging"]["handlers"]["file"]["filename"] == "???"
    assert hydra["help"]["app_name"] == "nsm_bench"


def test_searchpath_and_package(cli):
    write("more/algo/timid.yaml", "defaults: [dbagd, _self_]\nq: 0.1\n")
    write("my/mine.yaml", "algo: timid\nhydra: {searchpath: [more]}")
    for args in ("-cp my -cn mine", "hydra.searchpath=[more] algo=timid"):
        assert cli(*args.split(), "-c", "job", "-p", "algo.q").out == "0.1\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    "args",
    [
        "algo=adaptive_bandit schedule=uniform delay=9 repeats=2",
        "adversary=regression adversary.path=a${x}.csv lipschitz=1",
        "-cd my algo=timid",
        "-cd my schedule=weekly",
        "schedule=mine.weekly schedule.days=3",
    ],
)
def test_the_saved_config_repeats_a_run(args, cli):
    write("a${x}.csv", TABLE)
    write("mine.py", "def weekly(t, days=7): return -t % days")
    write("my/algo/timid.yaml", "defaults: [dbagd, _self_]\nq: 0.1\n")
    write("my/schedule/weekly.yaml", "_target_: mine.weekly\ndays: 4")
    assert cli(*args.split(), "rounds=200", "out=run").code == 0
    shutil.rmtree("my")
    flags = ("--config-path", "run/.hydra", "--config-name", "config")
    again = cli(*flags, "out=again")
    assert (again.code, again.err) == (0, "")
    assert summary("again")["config"] == summary("run")["config"]
    assert Path("again/regret.csv").read_bytes() == Path("run/regret.csv").read_bytes()
    assert "already finished" in cli(*flags, "out=run").out
    assert shown_config(cli, *flags, "algo=hedge")["algo"] == {"name": "hedge"}


def test_callbacks(cli):
    write(
        "mine.py",
        "class Note:\n"
        "    def on_job_end(self, **_): print('job ended')\n"
        "    def on_multirun_end(self, **_): print('all ended')\n",
    )
    write("my/mine.yaml", "hydra: {callbacks: {note: {_target_: mine.Note}}}")
    result = cli("-cp", "my", "-cn", "mine", "-m", "rounds=5,6")
    assert result.out.startswith("job ended\njob ended\nall ended\n")


APP = """
from dataclasses import dataclass
import hydra, nsm_bench
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig

@dataclass
class Mine:
    size: int = 3

store = ConfigStore.instance()
store.store(name="config", node=Mine)
store.store(group="schedule", name="constant", node=Mine)

def state():
    mine = (GlobalHydra.instance().hydra, HydraConfig.get().job.name, hydra.version.getbase())
    return *mine, id(store.repo), str(hydra.compose("config", ["size=4"], return_hydra_config=True))

@hydra.main(config_name="config", version_base="1.2")
def main(config):
    before = state()
    print(len(nsm_bench.run(rounds=config.size)), state() == before)

main()
"""


def test_inside_another_hydra_app():
    write("app.py", APP)
    done = subprocess.run([sys.executable, "app.py"], capture_output=True, text=True)
    assert done.stdout == "3 True\n", done.stderr


@pytest.mark.parametrize("launcher", ["slurm", "submitit_local"])
def test_a_launcher_that_is_not_installed_names_its_package(launcher, cli, monkeypatch):
    Plugins.instance()
    for name in ("submitit_local.yaml", "submitit_slurm.yaml"):
        monkeypatch.delitem(ConfigStore.instance().repo["hydra"]["launcher"], name)
    result = cli("-m", f"hydra/launcher={launcher}")
    assert "pip install hydra-submitit-launcher" in result.err


TRACKER = """
class Show:
    def on_job_end(self, config, job_return, **_):
        print("saw", config.rounds, job_return.overrides[0], job_return.status.name)

class Flaky:
    def on_job_start(self, **_): raise ConnectionError("the logger is down")

def loss(t, S): return 1 / (7 - t)
"""


def test_callbacks_see_each_job_and_cannot_end_the_sweep(cli):
    write("mine.py", TRACKER)
    targets = ("mine.Flaky", "mine.Show", "hydra.experimental.callbacks.PickleJobInfoCallback")
    args = [f"+hydra.callbacks.c{i}._target_={target}" for i, target in enumerate(targets)]
    result = cli("-m", "rounds=5,6,7", "adversary=mine.loss", "adversary.n=2", *args, "out=s")
    seen = sorted(line for line in result.out.splitlines() if line.startswith("saw"))
    assert seen == ["saw 5 rounds=5 COMPLETED", "saw 6 rounds=6 COMPLETED", "saw 7 rounds=7 FAILED"]
    assert result.err.count("callback Flaky") == result.err.count("the logger is down") == 3
    assert pickle.loads(Path("s/rounds=6/.hydra/config.pickle").read_bytes()).rounds == 6
