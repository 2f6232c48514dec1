"""A study treats a value that is edited into a YAML file like one that is typed."""

import itertools
import os
import shlex
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from nsm_bench.config.hydra_files import CONF, ConfigFiles
from nsm_bench.storage.runs import Run
from nsm_bench.studies.report.command import command_for
from nsm_bench.studies.study import Study
from tests.helpers import summary

pytestmark = pytest.mark.slow  # every test runs a study

SERIAL = "hydra/launcher=basic"
BOARD = "leaderboard algo=dbagd adversary=team delay=0"
LAM = ("adversary/sparse_learning", "lam: 0.1", "lam: 0.3")
ROUNDS = ("config", "rounds: 10000", "rounds: 5000")
REPEATS = ("config", "repeats: 1", "repeats: 4")
Q = ("algo/dbagd", "q: 1", "q: 0.5")


@pytest.fixture
def edit(monkeypatch, tmp_path):
    """Return a function that replaces conf/ by a new copy with (file, old, new) edits applied."""
    numbers = itertools.count()
    defaults = ConfigFiles.__init__.__defaults__

    def use_copy(*edits):
        conf = shutil.copytree(CONF, tmp_path / f"conf{next(numbers)}")
        for name, old, new in edits:
            file = conf / f"{name}.yaml"
            text = file.read_text(encoding="utf-8")
            assert old in text
            file.write_text(text.replace(old, new, 1), encoding="utf-8")
        for name, module in list(sys.modules.items()):
            if name.startswith("nsm_bench.") and "CONF" in vars(module):
                monkeypatch.setattr(module, "CONF", conf)
        monkeypatch.setattr(ConfigFiles.__init__, "__defaults__", (str(conf), *defaults[1:]))

    # A module that was first imported during a test would keep the copy.
    for module in ("cli.hydra_flags", "cli.help", "studies.leaderboard.pipeline"):
        __import__(f"nsm_bench.{module}")
    return use_copy


class Plan(NamedTuple):
    """What a study was about to do. `jobs` are the settings of its first batch of runs."""

    folder: str
    jobs: list
    seeds: int  # in a final run, if the study itself had no default
    err: str


@pytest.fixture
def plan(cli, monkeypatch):
    """Return a function that starts a study, and stops it just before its first run."""

    def call(command):
        found = ["", [], 0]

        def stop(study, jobs, under="runs"):
            folder = Path(os.path.relpath(study.folder)).as_posix()
            found[:] = folder, [job.settings for job in jobs], study.count_seeds({"repeats": 1})
            raise BrokenPipeError  # ends the command without a message

        monkeypatch.setattr(Study, "run_jobs", stop)
        err = cli(*command.split(), SERIAL).err
        return Plan(*found, err)

    return call


@pytest.mark.parametrize(
    ("command", "change", "typed"),
    [
        ("figures", LAM, "adversary.lam=0.3"),
        ("figures", ROUNDS, "rounds=5000"),
        ("figures", REPEATS, "repeats=4"),
        ("figures", ("config", "delay: 0", "delay: 70"), "delay=70"),
        ("figures", ("config", "schedule: constant", "schedule: uniform"), "schedule=uniform"),
        ("figures", ("config", "seed: 0", "seed: 0\ntag: a"), "+tag=a"),
        ("figures", ("adversary/common/regularizer", "b: 3", "b: 2"), "adversary.b=2"),
        ("figures", ("adversary/sparse_learning", "lipschitz: 1", "lipschitz: 3"), "lipschitz=3"),
        ("rivals", ROUNDS, "rounds=5000"),
        ("rivals", ("experiment/rivals", "rounds: 8000", "rounds: 900"), "rounds=900"),
        ("rivals", ("experiment/rivals", "repeats: 10", "repeats: 7"), "repeats=7"),
        ("rivals", ("adversary/sparse_learning", "noise: 0.01", "noise: 2"), "adversary.noise=2"),
        ("rates algo=doagd", REPEATS, "repeats=4"),
        (BOARD, ("adversary/team", "lam: 0.1", "lam: 0.05"), "adversary.lam=0.05"),
        (BOARD, REPEATS, "repeats=4"),
    ],
)
def test_an_edit_gives_the_same_directory_and_runs_as_typing_it(command, change, typed, edit, plan):
    expected = plan(f"{command} {typed}")
    edit(change)
    assert expected.jobs and plan(command)[:3] == expected[:3]


@pytest.mark.parametrize(
    ("command", "change", "folder"),
    [
        ("figures", Q, "figures_dbagd.q=0.5"),
        ("figures", ("algo/dbgd_nf", "q: 1", "q: 0.5"), "figures"),
        ("figures", ("adversary/team", "lam: 0.1", "lam: 0.3"), "figures"),
        ("figures", ("experiment/rivals", "rounds: 8000", "rounds: 900"), "figures"),
        ("figures", ("suite/default", "repeats: 30", "repeats: 5"), "figures"),
        ("figures", ("config", "rounds: 10000", "rounds: 1e4"), "figures"),
        ("figures adversary.lam=0.2", LAM, "figures_adversary.lam=0.2"),
        ("figures experiment=quick", LAM, "figures_adversary.lam=0.3,experiment=quick"),
        ("rates", LAM, "rates"),
        ("rivals", ("experiment/rivals", "9,19,499", "9"), "rivals"),
        (
            "leaderboard algo=fixed",
            ("suite/default", "repeats: 30", "repeats: 5"),
            "leaderboard_algo=fixed,repeats=5",
        ),
        (
            "leaderboard suite=large algo=fixed",
            ("suite/default", "margin: 0.05", "margin: 0.1"),
            "leaderboard_algo=fixed,margin=0.1,suite=large",
        ),
    ],
)
def test_only_an_edit_that_a_study_uses_renames_its_directory(command, change, folder, edit, plan):
    edit(change)
    assert plan(command).folder == f"results/{folder}"


def test_an_edited_grid_renames_the_leaderboards_directory(edit, plan):
    before = plan(BOARD).folder
    edit(("suite/default", "[1, 0.2, 5,", "[1, 0.3, 5,"))
    assert plan(BOARD).folder not in ("", before)


def test_an_edit_to_one_learner_leaves_the_others_alone(edit, plan):
    edit(Q)
    factors = {(job["algo"], job["algo.q"]) for job in plan("figures").jobs if "algo.q" in job}
    assert factors == {("bagd", 1), ("dbagd", 0.5)}


def test_a_shipped_experiment_beats_the_studys_number_of_seeds(plan):
    assert {job["repeats"] for job in plan("figures experiment=quick").jobs} == {3}


def test_an_edit_to_a_key_that_the_study_sets_is_never_dropped_silently(edit, plan):
    edit(ROUNDS)
    result = plan("rates")
    assert result.folder == "results/rates" and "does not use rounds=5000" in result.err
    edit(("config", "delay: 0", "delay: 70"))
    result = plan("rates")
    assert not result.jobs and "delay is changed in a config file" in result.err


@pytest.mark.parametrize(
    ("words", "released"),
    [("-cp my -cn long", "config=long"), ("-cd my experiment=mine", "experiment=mine")],
)
def test_the_users_files_name_the_directory_by_their_values(words, released, plan):
    Path("my/experiment").mkdir(parents=True)
    values = "repeats: 4\nadversary: {lam: 0.3}\n"
    Path("my/long.yaml").write_text(f"defaults: [config, _self_]\n{values}")
    Path("my/experiment/mine.yaml").write_text(f"# @package _global_\n{values}")
    assert plan(f"figures {words}")[:3] == plan("figures repeats=4 adversary.lam=0.3")[:3]
    Path(f"results/figures_{released}").mkdir(parents=True)
    assert plan(f"figures {words}").folder == f"results/figures_{released}"


def test_an_options_file_in_the_config_path_counts_as_an_edit(plan):
    shutil.copytree(CONF, "same")
    assert plan("figures -cp same").folder == "results/figures"
    file = shutil.copytree(CONF, Path("my")) / "adversary" / "sparse_learning.yaml"
    file.write_text(file.read_text(encoding="utf-8").replace(*LAM[1:]), encoding="utf-8")
    assert plan("figures -cp my").folder == "results/figures_adversary.lam=0.3"


@pytest.mark.parametrize("line", ["out: mine", "out: null\nhydra: {run: {dir: mine}}"])
def test_an_output_directory_in_the_main_file_holds_a_subdirectory_per_study(line, edit, plan):
    edit(("config", "out: null", line))
    commands = ("figures", "figures seed=3", "rivals", "figures out=mine")
    folders = [plan(command).folder for command in commands]
    assert folders == ["mine/figures", "mine/figures_seed=3", "mine/rivals", "mine"]


def test_an_edit_is_refused_if_out_names_the_reference_results(edit, plan):
    edit(LAM)
    result = plan("figures out=results/figures")
    assert not result.jobs and "holds the reference results" in result.err


def test_figures_have_the_typed_caption_and_work_again_after_undoing(cli, edit, drawn, tmp_path):
    def figures(*words):
        drawn.clear()
        small = ("rounds=20", "repeats=2", "delay=2", "step_scale=1")
        assert cli("figures", *small, *words, SERIAL).code == 0
        return " ".join(text.get_text() for figure in drawn for text in figure.texts)

    plain, typed = figures(), figures("adversary.lam=0.3")
    tables = {file: file.read_bytes() for file in tmp_path.glob("results/*/*.csv")}
    edit(LAM)
    assert figures() == typed != plain and "0.3" in typed
    edit()
    assert figures() == plain
    assert tables == {file: file.read_bytes() for file in tmp_path.glob("results/*/*.csv")}


SWEEP = "out: null\nhydra: {mode: MULTIRUN, sweeper: {params: {seed: '1,2'}}}"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ([LAM], []),
        ([], [LAM, Q, REPEATS, ("config", "schedule: constant", "schedule: uniform")]),
        ([], [("config", "out: null", SWEEP)]),
    ],
)
def test_the_reports_command_repeats_a_run_whatever_was_edited(before, after, cli, edit):
    edit(*before)
    assert cli("algo=dbagd", "rounds=9", "+tag=first", "+notes.day=3", "out=first").code == 0
    edit(*after)
    words = shlex.split(command_for(Run(Path("first"), summary("first"))))[3:]
    assert cli(*words, "out=again", SERIAL).code == 0
    (file,) = Path("again").rglob("summary.json")
    assert summary(file.parent)["config"] == summary("first")["config"]
