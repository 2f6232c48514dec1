"""The command line: runs, sweeps, error messages and --help."""

import argparse
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from nsm_bench.config.experiment import Experiment
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.support.keys.kinds import declared_keys
from nsm_bench.support.keys.settings import GROUPS
from tests.helpers import finish, start, summary

TABLE = "x,z,y\n1,5,2\n2,3,4.5\n3,8,5\n4,1,9\n"


def test_a_run_reports_and_stores_its_result(cli):
    result = cli("algo=DBAGD", "delay=2000", "rounds=1e4", "step_scale=1/5", "repeats=2")
    (folder,) = Path("results").iterdir()
    stored, frame = summary(folder), pd.read_csv(folder / "regret.csv")
    assert (result.code, result.err, stored["format"], len(frame)) == (0, "", 1, 20_000)
    assert stored["seeds"][0]["eta"] == pytest.approx(0.2 / 10_000 ** (2 / 3))
    first, second = frame.regret[frame["round"] == 10_000]
    # With two seeds, t = 12.706 and the standard error is half their distance.
    assert f"{(first + second) / 2:.1f} ± {12.7062047 * abs(first - second) / 2:.1f}" in result.out
    assert "{0 1}" in result.out and str(folder) in result.out


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("dealy=3", "dealy. Did you mean delay?"),
        ("-m dealy=3,4", "dealy. Did you mean delay?"),
        ("T=1000", "T. Did you mean rounds?"),
        ("n=5", "Did you mean adversary.n?"),
        ("adversary.nosie=1", "Did you mean adversary.noise?"),
        ("delay=-1", "delay=-1 is not allowed: expected a whole number from 0"),
        ("delay=2.5", "delay=2.5 is not allowed"),
        ("delay=", "delay= is not allowed"),
        ("delay=true", "delay=true is not allowed"),
        ("delay=1,2", "add -m"),
        ("delay 3", "expected key=value"),
        ("step_scale=nan", "step_scale=nan is not allowed"),
        ("step_scale=1/0", "step_scale=1/0 is not allowed"),
        ("adversary.k=11", "adversary.k=11 is not allowed: at most adversary.n=10"),
        ("adversary.regularizer=rnage", "Did you mean range?"),
        ("adversary.regularizer=expensive_features adversary.groups=[[0],[0]]", "distinct"),
        ("algo=null", "algo=null is not allowed: expected one of adaptive"),
        ("algo=dbgad", "Did you mean dbagd?"),
        ("algo=hedge adversary.n=30", "at most 16"),
        ("init=[0.5,0.5]", "init lists 2 numbers, but n=10"),
        ("comparator=[10]", "distinct elements from 0 to 9"),
        ("comparator=[] comparator_every=5", "needs comparator=best"),
        ("beta=measure adversary.n=30", "give beta as a number"),
        ("adversary=regression adversary.path=nowhere.csv", "nowhere.csv does not exist"),
        ("adversary=regression adversary.target=sunspot", "Did you mean sunspots?"),
        ("-m delay=1,2 hydra/launcher=jobib", "joblib"),
        ("-m delay=range(0,1000000000)", "1,000,000,000 values, above the limit"),
        ("-m delay=shuffle(range(0,3000000000,3))", "1,000,000,000 values"),
        ("figures step_scale=range(1,3,0.0001)", "20,000 values"),
        ("-m delay=range(200) seed=range(300)", "60,000 jobs"),
        ("-m delay=range(0,5,0)", "a nonzero step"),
        ("-m step_scale=range(1,inf)", "finite ends"),
        ("hydra.run.dir=x out=y", "other names for out"),
        ("-m hydra.sweep.subdir=x", "hydra.sweep.subdir is not supported"),
        ("-m hydra/sweeper=optuna", "hydra/sweeper=optuna is not supported"),
        ("-cn mine", "Cannot find primary config 'mine'. Name its folder with --config-path"),
        ("-cp nowhere", "--config-path nowhere is not a folder"),
        ("--resolve", "need --cfg"),
        ("--info everything", "invalid choice"),
        ("out=${oc.env:NOT_SET_ANYWHERE}", "NOT_SET_ANYWHERE"),
        ("delay=${dealy}", "'dealy' not found"),
        ("-m delay=1,2 out=d${delay}", "out refers to a swept key"),
        ("--bogus", "--bogus"),
        ("rates delay=3", "rates sets it itself"),
        ("rates delays=3", "delay cannot be overridden"),
        ("rates adversary=team rounds=100", "two horizons"),
        ("figures delay=5,-1", "delay=-1 is not allowed"),
        ("figures step_scale=1,x", "step_scale=x is not allowed"),
        ("algo=fixed algo.set=[10]", "elements from 0 to 9"),
        ("eta=0", "eta=0 is not allowed"),
        ("mu=1.5", "mu=1.5 is not allowed"),
        ("record_state=maybe", "expected true or false"),
        ("gamma=0.5", "Unknown key gamma. `--help all`"),
        ("rounds=1e10", "from 1 to 1,000,000,000"),
        ("rounds=1e9 repeats=1e4", "record_every"),
        ("rounds=1e9 delay=1e8 record_every=1e9 adversary.n=500", "lower the delay"),
    ],
)
def test_bad_input_gives_a_one_line_error(args, message, cli):
    result = cli(*args.split())
    assert (result.code, result.out, result.err.count("\n")) == (1, "", 0)
    assert message in result.err
    assert not list(Path().glob("*/*"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("delay=60", "delay=60 reaches past rounds=50"),
        ("schedule=polynomial delay=3", "delay is ignored by schedule=polynomial"),
        ("schedule=uniform schedule.gamma=0.7", "schedule.gamma is ignored by schedule=uniform"),
        ("algo=adaptive step_scale=2", "step_scale is ignored by algo=adaptive"),
        ("adversary.b=5", "adversary.b is ignored"),
        ("algo=adaptive eta=0.1", "eta is ignored by algo=adaptive"),
        ("mu=0.1", "mu is ignored by algo=doagd"),
        ("algo=dbagd adversary.normalize=false", "lipschitz=1 is over 20 times below"),
        ("adversary.normalize=false comparator=[0]", "lipschitz=1 is over 20 times below"),
    ],
)
def test_a_setting_without_effect_runs_with_a_warning(args, message, cli):
    result = cli("rounds=50", *args.split())
    assert result.code == 0
    assert f"warning: {message}" in result.err


def test_oagd_given_a_delay_warns_once_and_records_none(cli):
    result = cli("algo=oagd", "delay=5", "rounds=50", "repeats=3", "out=run")
    assert result.err.count("algo=doagd") == 1
    assert summary("run")["config"]["delay"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["my data", "données-数据", "a=b", "x~1", "v[1] (2)", "a,b", "it's ${x}"]
)
def test_paths_may_contain_special_characters(name, cli):
    Path(name + ".csv").write_text(TABLE)
    args = ("adversary=regression", f"adversary.path={name}.csv", "rounds=5")
    assert cli(*args, f"out={name}").code == 0
    assert cli(*args, f"out={name}/sweep", "-m", "seed=1,2").code == 0
    for folder in (name, f"{name}/sweep/seed=2"):
        assert summary(folder)["config"]["adversary"]["path"] == str(Path(name + ".csv").absolute())
    assert [file.name for file in sorted(Path().iterdir())] == [name, name + ".csv"]


def test_a_sweep_over_paths_and_the_home_folder(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    for folder in ("é [1]", "a,b=c"):
        Path(folder).mkdir()
        Path(folder, "t.csv").write_text(TABLE)
    paths = "adversary.path=~/é [1]/t.csv,'a,b=c/t.csv'"
    assert cli("adversary=regression", "-m", paths, "rounds=5", "out=~/out").code == 0
    used = {summary(job)["config"]["adversary"]["path"] for job in Path("out").glob("*/")}
    assert used == {str(tmp_path / "é [1]/t.csv"), str(tmp_path / "a,b=c/t.csv")}


def test_a_key_applies_only_to_the_swept_options_that_have_it(cli):
    args = ("rounds=50", "-m", "schedule=polynomial,uniform", "schedule.gamma=0.7", "out=s")
    assert cli(*args).code == 0
    assert summary("s/schedule=polynomial")["config"]["schedule"]["gamma"] == 0.7
    assert summary("s/schedule=uniform")["config"]["schedule"] == {"name": "uniform"}


def test_hydras_ranges_lists_and_references(cli):
    args = ("delay=range(0,4,2)", "init=[0,1],[1/2,0]", "record_every=${rounds}", "adversary.n=2")
    assert cli("-m", *args, "rounds=7", "out=s").code == 0
    configs = [summary(job)["config"] for job in Path("s").glob("*/")]
    assert sorted((c["delay"], c["init"][0], c["record_every"]) for c in configs) == [
        (delay, first, 7) for delay in (0, 2) for first in (0, 0.5)
    ]


def test_config_dir_adds_a_custom_option(cli):
    Path("my/algo").mkdir(parents=True)
    Path("my/algo/timid.yaml").write_text("defaults: [dbagd, _self_]\nq: 0.1\n")
    assert cli("--config-dir", "my", "algo=timid", "rounds=1000", "out=run").code == 0
    assert summary("run")["seeds"][0]["mu"] == pytest.approx(0.1)


def test_the_rivals_experiment_is_a_sweep(cli):
    result = cli("experiment=rivals", "delay=9", "rounds=40", "repeats=1", "out=s", "-m")
    assert (result.code, len(pd.read_csv("s/sweep.csv"))) == (0, 2 + 3 * 3)
    config = summary("s/algo=doagd")["config"]
    assert (config["algo"]["steps"], config["adversary"]["samples"]) == ("max_delay", 128)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("others", "typo", "intended"),
    [
        ("schedule=polynomial", "gamma=0.5", "schedule.gamma"),
        ("algo.steps=theorem", "gamma=0.5", "algo.gamma"),
        ("seed=0", "adversary.d=20", "adversary.n"),
        ("seed=0", "d=20", "delay"),
        ("schedule=polynomial", "d=20", "adversary.n"),
        ("seed=0", "lr=0.1", "eta"),
        ("figures repeats=1 hydra/launcher=basic", "delays=9", "delay"),
    ],
)
def test_the_suggestion_for_an_unknown_key_works(others, typo, intended, cli):
    args, (name, value) = [*others.split(), "rounds=50"], typo.split("=")
    assert cli(*args, typo).err == f"error: Unknown key {name}. Did you mean {intended}?"
    result = cli(*args, f"{intended}={value}")
    assert result.code == 0 and "ignored" not in result.err


@pytest.mark.parametrize("algo", ["dbagd", "dbgd_nf", "bdbgd_nf"])
def test_eta_and_mu_replace_the_formulas_and_are_printed(algo, cli):
    args = (f"algo={algo}", "delay=5", "rounds=8000")
    cli(*args, "out=formula")
    eta, mu = (summary("formula")["seeds"][0][name] for name in ("eta", "mu"))
    halved = (f"eta={eta / 2!r}", "step_scale=2", f"mu={mu / 4!r}", "algo.q=4")
    out = cli(*args, *halved, "out=given").out
    assert Path("given/regret.csv").read_bytes() == Path("formula/regret.csv").read_bytes()
    assert f"step size η       {eta:.4g}\nexploration μ     {mu:.4g}\n" in out
    assert "η       0.03\nexploration μ     0.1\n" in cli(*args, "eta=0.03", "mu=0.1").out


def test_a_sweep_lists_oagd_once_and_at_no_delay(cli):
    result = cli("-m", "algo=oagd,doagd", "delay=5,9", "rounds=20", "out=s")
    listed = pd.read_csv("s/sweep.csv")[["algo", "delay"]].to_numpy().tolist()
    assert listed == [["oagd", 0], ["doagd", 5], ["doagd", 9]] and "immediate" in result.err


def test_short_help_fits_one_screen_and_points_to_the_full_help(cli):
    lines = cli("--help").out.splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 100 and "--help all" in lines[-2]


def test_full_help_is_short_and_groups_the_learners(cli):
    text = cli("--help", "all").out
    assert len(text.splitlines()) <= 78 and max(map(len, text.splitlines())) <= 100
    assert re.search(
        r"paper's learners.*  doagd .*baselines.*  hedge .*no tuning.*  adaptive ", text, re.S
    )
    assert [
        key for key in declared_keys(Experiment) if not re.search(rf"\n  {key}=\S+ +\S", text)
    ] == []


def test_help_distinguishes_a_learners_parameters_from_the_key_that_we_add(cli):
    code = "class Idea:\n bandit = True\n def __init__(self, rate=1): ...\n def step(s, t, g): ..."
    Path("mine.py").write_text(code)
    text = cli("algo=mine.Idea", "--help").out
    assert re.search(r"algo.q=1 +multiplies the exploration rate", text)
    assert re.search(r"algo.rate=1 +a parameter of your code", text)


@pytest.mark.slow
@pytest.mark.parametrize("group", GROUPS)
def test_an_options_help_explains_each_of_its_keys(group, cli):
    for option in set(ConfigFiles().options(group)) - {"custom"}:
        text = cli(f"{group}={option}", "--help").out
        keys = ConfigFiles().compose_option(group, option).keys() - {"_target_"}
        assert [k for k in keys if not re.search(rf"\n  {group}\.{k}=\S+ +\S", text)] == []


@pytest.mark.parametrize(
    ("option", "target"),
    [
        ("algo=dbagd", "nsm_bench.learners.paper.agd.DBAGD"),
        ("adversary=team", "nsm_bench.adversaries.team.Team"),
        ("schedule=uniform", "nsm_bench.schedules.Uniform"),
    ],
)
def test_an_options_help_shows_its_class_docstring_without_examples(
    option, target, cli, monkeypatch
):
    docstring = """A summary.

    Notes
    -----
    The formula.

    Examples
    --------
    >>> example()

    References
    ----------
    The source.
    """
    monkeypatch.setattr(f"{target}.__doc__", docstring)
    expected = "A summary.\n\nNotes\n-----\nThe formula.\n\nReferences\n----------\nThe source.\n"
    assert expected in cli(option, "--help").out


@pytest.mark.parametrize("command", ["figures", "rates", "rivals", "leaderboard"])
def test_each_study_has_a_help_text(command, cli):
    assert cli(command, "--help").out.startswith(f"python -m nsm_bench {command} ")


def test_argparse_may_check_help_strings_as_python_3_14_does(cli, monkeypatch):
    add_argument = argparse.ArgumentParser.add_argument

    def checking(self, *names, **options):
        assert isinstance(options.get("help", ""), str)
        return add_argument(self, *names, **options)

    monkeypatch.setattr(argparse.ArgumentParser, "add_argument", checking)
    assert cli("-m", "rounds=5,6").code == 0


def test_a_small_disk_is_noticed_before_any_work(cli, monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=2 * 10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert "record_every" in cli("-m", "seed=1,2,3").err
    assert cli("-m", "seed=1,2,3", "record_every=10").code == 0


def test_a_single_run_imports_no_unneeded_library():
    code, _, err = finish(start("rounds=5", env={"PYTHONPROFILEIMPORTTIME": "1"}))
    imported = {line.rpartition("|")[2].strip() for line in err.splitlines()}
    assert code == 0 and "numba" in imported
    assert not imported & {"joblib", "pandas", "matplotlib"}
