"""Composition agrees with a bare Hydra app, and supports extra keys and the user's groups."""

import json
import runpy
import shutil
import sys
import tempfile
from pathlib import Path

import hydra
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf

from nsm_bench import InputError, load, run
from nsm_bench.cli import hydra_settings
from nsm_bench.config import hydra_files
from nsm_bench.config.defaults import SNAPSHOT
from nsm_bench.support.keys.settings import flatten
from tests.helpers import ROOT, summary

GLOBAL = "# @package _global_\n"
SMALL = ("adversary=graph_cut", "rounds=5")
USER_FILES = {
    "debug/quick.yaml": GLOBAL + "rounds: 50\nrepeats: 2",
    "db/mysql.yaml": "driver: mysql\nport: 3306",
    "experiment/a.yaml": GLOBAL + "defaults: [{override /schedule: uniform}]\ndelay: 11\nseed: 3",
    "experiment/b.yaml": GLOBAL + "delay: 12\nadversary: {n: 6}\nlipschitz: 4",
    "algo/timid.yaml": "defaults: [dbagd, _self_]\nq: 0.1",
    "algo/long.yaml": GLOBAL + "defaults: [dbagd@algo, _self_]\nrounds: 777\nadversary: {n: 5}",
}


@pytest.fixture
def new_conf(monkeypatch):
    """A function that copies conf/, adds the user's files, and puts the copy in conf/'s place."""

    def copy():
        conf = Path(tempfile.mkdtemp(dir=Path.cwd()), "conf")
        shutil.copytree(ROOT / "conf", conf)
        for name, text in USER_FILES.items():
            (conf / name).parent.mkdir(exist_ok=True)
            (conf / name).write_text(text)
        for module in (hydra_files, hydra_settings):
            monkeypatch.setattr(module, "CONF", conf)
        return conf

    return copy


def edit(file, key, value):
    header = GLOBAL if file.read_text(encoding="utf-8").startswith(GLOBAL) else ""
    content = OmegaConf.load(file)
    OmegaConf.update(content, key, value)
    file.write_text(header + OmegaConf.to_yaml(content))


def config_of(cli, *args):
    result = cli(*args, "--cfg", "job")
    assert result.code == 0, result.err
    return flatten(yaml.safe_load(result.out))


def config_of_bare_app(conf, args, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["app.py", *args, "--cfg", "job", "--resolve"])
    hydra.main(str(conf), "config", version_base="1.3")(lambda config: None)()
    return flatten(yaml.safe_load(capsys.readouterr().out))


CHOICES = st.fixed_dictionaries(
    {},
    optional={
        "algo": st.sampled_from(["dbagd", "dbgd_nf", "timid", "long"]),
        "adversary": st.sampled_from(["sparse_learning", "graph_cut", "quadratic"]),
        "schedule": st.sampled_from(["constant", "heavy_tail"]),
        "experiment": st.sampled_from(["a", "b", "[a,b]", "[b,a]", "quick"]),
        "+debug": st.just("quick"),
        "+db": st.just("mysql"),
    },
)
OVERRIDES = st.lists(
    st.sampled_from(
        [
            *("delay=9", "++seed=8", "lipschitz=2.5", "adversary.n=7", "+tag=first"),
            *("+base=40 rounds=${base}", "+log.every=5", "record_every=${repeats}"),
        ]
    ),
    unique=True,
    max_size=4,
)
EDITS = st.lists(
    st.sampled_from(
        [
            ("config.yaml", "rounds", 321),
            ("config.yaml", "lipschitz", 5),
            ("config.yaml", "lipschitz", "auto"),
            ("config.yaml", "note", "hello"),
            ("config.yaml", "step_scale", "${repeats}"),
            ("config.yaml", "adversary.n", 9),
            ("algo/dbagd.yaml", "q", 3),
            ("adversary/sparse_learning.yaml", "adversary.lam", 0.3),
            ("adversary/sparse_learning.yaml", "delay", 2),
            ("adversary/common/regularizer.yaml", "b", 4),
            ("adversary/graph_cut.yaml", "noise", 0.25),
        ]
    ),
    max_size=3,
)


@pytest.mark.slow
@given(choices=CHOICES, overrides=OVERRIDES, edits=EDITS, by_flag=st.booleans())
@settings(max_examples=30)
def test_our_config_has_every_value_of_a_bare_apps(
    choices, overrides, edits, by_flag, new_conf, cli, monkeypatch, capsys
):
    conf = new_conf()
    for name, key, value in edits:
        edit(conf / name, key, value)
    args = [f"{key}={value}" for key, value in choices.items()] + " ".join(overrides).split()
    expected = config_of_bare_app(conf, args, monkeypatch, capsys)
    if by_flag:
        for module in (hydra_files, hydra_settings):
            monkeypatch.setattr(module, "CONF", ROOT / "conf")
    ours = config_of(cli, *args, *(["-cp", conf] if by_flag else []))
    for key in expected.keys() - {"out", "overwrite", "default_lipschitz"}:
        assert key.endswith("._target_") or ours[key] == expected[key], key


@pytest.mark.slow
def test_the_snapshot_holds_the_values_in_conf():
    """After changing a default on purpose, run scripts/snapshot_defaults.py."""
    script = runpy.run_path(str(ROOT / "scripts" / "snapshot_defaults.py"))
    assert json.loads(SNAPSHOT.read_bytes()) == script["snapshot"]()


def test_many_combinations_of_options_are_composed_once_per_option(new_conf, cli, monkeypatch):
    calls, compose = [], hydra_files.compose
    monkeypatch.setattr(hydra_files, "compose", lambda *a, **k: calls.append(a) or compose(*a, **k))
    files = hydra_files.ConfigFiles(str(new_conf()))
    for algo in ("dbagd", "hedge", "timid"):
        for adversary in ("team", "trap", "sparse_learning"):
            files.compose({"algo": algo, "adversary": adversary, "schedule": "uniform"})
    assert len(calls) == 1 + 3 + 3 + 1


def test_a_hydra_block_in_the_main_config_takes_effect(new_conf, cli):
    edit(new_conf() / "config.yaml", "hydra.run.dir", "runs/${algo}")
    assert cli(*SMALL).code == 0 and summary("runs/doagd")["config"]["rounds"] == 5

    sweep = {"mode": "MULTIRUN", "sweep": {"dir": "s"}, "sweeper": {"params": {"+tag": "a,b"}}}
    edit(new_conf() / "config.yaml", "hydra", sweep)
    assert cli(*SMALL).code == 0 and pd.read_csv("s/sweep.csv").tag.tolist() == ["a", "b"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("args", "expected"),
    [
        ("", 1),
        ("adversary=team", "auto"),
        ("experiment=growing_delays", "auto"),
        ("lipschitz=3", 3),
    ],
)
@pytest.mark.parametrize("old_copy", [False, True])
def test_the_default_of_lipschitz_also_in_an_old_copy_of_the_main_config(
    args, expected, old_copy, cli
):
    lines = (ROOT / "conf/config.yaml").read_text(encoding="utf-8").splitlines()
    Path("my").mkdir()
    old = [*(line for line in lines if "lipschitz" not in line), "lipschitz: auto"]
    Path("my/config.yaml").write_text("\n".join(old))
    assert config_of(cli, *args.split(), *["-cp", "my"] * old_copy)["lipschitz"] == expected


@pytest.mark.slow
def test_extra_keys_are_recorded_swept_shown_and_repeated(cli):
    args = (*SMALL, "+tag=first,second", "+log.every=5", "+base=2", "delay=${base}", "out=s")
    result = cli("-m", *args)
    assert result.code == 0 and result.err.count("no effect") == 2 and "base" not in result.err
    assert load("s").tag.unique().tolist() == ["first", "second"]
    assert "second" in cli("table", "s", "--columns", "tag").out
    config = summary("s/tag=first")["config"]
    assert (config["tag"], config["log"], config["delay"]) == ("first", {"every": 5}, 2)
    with pytest.warns(match="no effect"):
        again = run(**config)
    assert again.equals(load("s/tag=first")) and again.attrs["config"]["tag"] == "first"
    assert "already finished" in cli("-cp", "s/tag=first/.hydra", "out=s/tag=first").out
    assert cli("-m", *args).out.count("kept") == 2


@pytest.mark.slow
def test_an_extra_key_with_the_name_of_its_group_repeats(cli):
    Path("my/debug").mkdir(parents=True)
    Path("my/debug/on.yaml").write_text(GLOBAL + "debug: true")
    assert cli("-cd", "my", "+debug=on", *SMALL, "out=run").code == 0
    assert "already finished" in cli("-cd", "my", "-cp", "run/.hydra", "out=run").out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("args", "code", "message"),
    [
        ("+dealy=3", 0, "dealy is recorded, but has no effect on the run. Did you mean delay?"),
        ("dealy=3", 1, "Unknown key dealy. Did you mean delay?"),
        ("+algo.stpes=fixed", 1, "Did you mean algo.steps?"),
        ("+delay.x=3", 1, "Unknown key delay.x"),
        ("+db=mysql db.prot=1", 1, "Unknown key db.prot. Did you mean db.port?"),
        ("+db=mysq", 1, "expected one of mysql"),
        ("+seeds=3", 1, "seeds is the name of a column"),
        ("+tag=???", 1, "demands a value for tag"),
        ("suite=large", 1, "Unknown key suite"),
        ("experiment=local", 1, "needs the first line `# @package _global_`"),
        ("-m hydra.sweep.subdir=${hydra.job.num}", 1, "hydra.sweep.subdir is not supported"),
        ("-m experiment=a,rivals", 1, "options of experiment differ in hydra."),
    ],
)
def test_mistakes_are_still_caught(args, code, message, new_conf, cli):
    (new_conf() / "experiment/local.yaml").write_text("rounds: 5")
    result = cli(*SMALL, *args.split())
    assert (result.code, message in result.err, result.err.count("\n")) == (code, True, 0)


def test_an_unknown_keyword_of_run_is_an_error():
    with pytest.raises(InputError, match="Unknown key tag"):
        run(rounds=5, tag="first")


def test_an_entry_of_a_dictionary_option_can_be_overridden(cli):
    Path("mine.py").write_text("def wait(t, days): return 0")
    Path("my/schedule").mkdir(parents=True)
    Path("my/schedule/week.yaml").write_text("_target_: mine.wait\ndays: {a: 1, b: 2}")
    config = config_of(cli, "-cd", "my", "schedule=week", "schedule.days.b=5")
    assert config["schedule.days"] == {"a": 1, "b": 5}


def test_the_shipped_experiments(cli):
    assert config_of(cli, "experiment=rivals")["rounds"] == 8000
    assert config_of(cli, "experiment=growing_delays")["schedule.gamma"] == 0.5
    assert cli("experiment=[step_sizes,quick]", *SMALL, "delay=1", "out=s").code == 0
    table = pd.read_csv("s/sweep.csv")
    assert (table.step_scale.tolist(), {*table.seeds}) == ([1, 0.5, 0.2] * 2, {3})
