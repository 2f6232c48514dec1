"""Released names still work, and stored results still open and give the same numbers.

Each directory in stored/ was written by the commit that it is named after, and is never
regenerated.
"""

import inspect
import json
import pickle
import shutil
import zlib
from pathlib import Path

import pandas as pd
import pytest
import yaml

import nsm_bench
from nsm_bench import set_functions
from tests.helpers import ROOT, snapshot

STORED = ROOT / "tests" / "stored"
RELEASES = ("8c802bc", "e563a31", "c46e0f5", "eadda5e", "40d7c2b")
NUMBERS = [case for r in RELEASES for case in json.loads((STORED / r / "numbers.json").read_text())]
KEYS = [
    pytest.param(choice, keys, id=f"{r} {choice}")
    for r in RELEASES
    for choice, keys in json.loads((STORED / r / "keys.json").read_text()).items()
]
SWEEP = "-m algo=doagd,dbagd adversary=random_signs schedule=constant,trace adversary.n=3"

SIGNATURES = {
    nsm_bench.run: "algo adversary schedule settings",
    nsm_bench.load: "folder",
    nsm_bench.Learner: "algo n rounds lipschitz delay step_scale init seed",
    nsm_bench.Learner.ask: "self",
    nsm_bench.Learner.tell: "self ticket feedback",
    nsm_bench.Learner.learn: "self played loss",
    nsm_bench.Learner.forget: "self ticket",
    nsm_bench.Learner.save: "self path",
    nsm_bench.Learner.load: "path",
    set_functions.alpha: "f n",
    set_functions.beta: "f n",
    set_functions.convex_closure: "f x",
    set_functions.greedy_vector: "f x",
    set_functions.lovasz_extension: "f x",
}


@pytest.mark.parametrize("function", SIGNATURES, ids=lambda f: f.__name__)
def test_released_functions_keep_their_arguments(function):
    names = SIGNATURES[function].split()
    parameters = list(inspect.signature(function).parameters.values())
    assert [parameter.name for parameter in parameters[: len(names)]] == names
    assert all(added.default is not added.empty for added in parameters[len(names) :])


def test_released_names_still_exist():
    assert {"InputError", "Learner", "Ticket", "load", "run"} <= set(nsm_bench.__all__)
    assert issubclass(nsm_bench.InputError, ValueError)
    learner = nsm_bench.Learner("adaptive", 2, init=0.5)
    _, ticket = learner.ask()
    assert isinstance(ticket, nsm_bench.Ticket) and {ticket: ticket.round}[ticket] == 1
    assert (learner.bandit, learner.x.tolist()) == (False, [0.5, 0.5])


@pytest.mark.slow
@pytest.mark.parametrize(("choice", "keys"), KEYS)
def test_keys_keep_their_defaults_and_can_be_set(choice, keys, cli):
    group = choice.partition("=")[0]
    prefix = group and group + "."
    values = {name: value for name, value in keys.items() if name != "name"}
    typed = [f"{prefix}{name}={json.dumps(value)}" for name, value in values.items()]
    for arguments in ([], typed):
        config = yaml.safe_load(cli(*choice.split(), *arguments, "--cfg", "job").out)
        assert keys.items() <= (config[group] if group else config).items()


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        "-h",
        "--help",
        "--version",
        "-c job",
        "--cfg job --config-dir . algo=dbagd",
        "--cfg job -cd .",
        "--multirun rounds=5,6 hydra/launcher=basic hydra.job.name=x hydra.output_subdir=null",
        "hydra.mode=MULTIRUN rounds=5,6 hydra/launcher=basic",
        "rounds=5 hydra/launcher=basic hydra.verbose=false",
        "rounds=5 +delay=1 ++seed=2 out=run overwrite=true",
        f"plot {STORED}/format_1_sweep --y loss --log --against algo --out p",
        f"plot {STORED}/format_1_sweep --panels schedule --where algo=doagd --best seed --out p",
        f"report {STORED}/format_1_sweep --out r.html",
        "--cfg hydra --resolve --package hydra.job",
        "-c all -p algo -cn config",
    ],
)
def test_released_flags_still_work(arguments, cli):
    result = cli(*arguments.split())
    assert result.code == 0 and result.out


@pytest.mark.slow
@pytest.mark.parametrize("short", ["--p", "--pa", "--pap"])
def test_paper_can_be_abbreviated(short, cli):
    runs = STORED / "format_1_sweep"
    assert cli("plot", runs, short, "--out", "p") == cli("plot", runs, "--paper", "--out", "p")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", NUMBERS, ids=lambda case: case["settings"]["algo"])
def test_released_settings_give_the_stored_numbers(case):
    assert_the_numbers(case)


def assert_the_numbers(case):
    """Run a stored case again, and assert the same sets and the same final values."""
    frame = nsm_bench.run(**case["settings"], rounds=1500, repeats=3)
    assert zlib.crc32("".join(frame.played).encode()) == case["played"]
    for column in ("regret", "expected_regret", "alpha_beta_regret", "estimation_error"):
        finals = frame.groupby("seed")[column].last().tolist()
        assert finals == pytest.approx(case[column], rel=1e-8, abs=1e-9)


def test_a_sweep_repeats_into_its_old_folder(cli):
    shutil.copytree(STORED / "format_1_sweep", "s")
    before = snapshot("s")
    assert cli(*SWEEP.split(), "rounds=13", "record_every=4", "out=s").code == 1
    assert snapshot("s") == before

    rows = {file: file.read_bytes() for file in Path("s").rglob("regret.csv")}
    for _ in range(2):  # the first runs again, since the code has changed
        assert cli(*SWEEP.split(), "rounds=12", "record_every=4", "out=s").code == 0
        assert {file: file.read_bytes() for file in Path("s").rglob("regret.csv")} == rows
    assert pd.read_csv("s/sweep.csv").status.tolist() == ["kept"] * 4


LEADERBOARD = (
    "algo=doagd,adaptive adversary=graph_cut adversary.n=3 delay=0 step_scale=1,1.01 rounds=20"
)


def test_a_stored_leaderboard_opens(cli):
    shutil.copytree(STORED / "e563a31" / "leaderboard", "b")
    assert cli("report", "b").code == 0
    finals = nsm_bench.load("b/runs/final").query("round == 20 and algo == 'adaptive'")
    table = pd.read_csv("b/leaderboard.csv").set_index("algo")
    assert finals.regret.mean() == pytest.approx(table.final_regret["adaptive"], rel=1e-5)


@pytest.mark.slow
def test_a_leaderboard_repeats_into_its_old_folder(cli):
    shutil.copytree(STORED / "e563a31" / "leaderboard", "b")
    rows = {file: file.read_bytes() for file in Path("b").rglob("regret.csv")}
    assert cli("leaderboard", *LEADERBOARD.split(), "out=b", "hydra/launcher=basic").code == 0
    assert all(file.read_bytes().startswith(old) for file, old in rows.items())


CUSTOM_GAME = "adversary=graph_cut adversary.n=3 delay=2 rounds=20"


@pytest.fixture
def stored_custom_class(in_an_empty_folder):
    """Copy in a user's class, with a run and a leaderboard that do not record its defaults."""
    shutil.copytree(STORED / "c46e0f5" / "own", ".", dirs_exist_ok=True)


@pytest.mark.slow
def test_a_stored_run_of_a_users_class_opens_repeats_and_resumes(stored_custom_class, cli):
    stored = Path("run/regret.csv").read_bytes()
    assert nsm_bench.load("run").equals(pd.read_csv("run/regret.csv", engine="pyarrow"))
    assert cli("plot", "run").code == cli("report", "run").code == 0
    assert cli("-cp", "run/.hydra", "-cn", "config", "out=again").code == 0
    assert Path("again/regret.csv").read_bytes() == stored

    assert cli("algo=mine.Idea", *CUSTOM_GAME.split(), "seed=1", "repeats=3", "out=run").code == 0
    assert Path("run/regret.csv").read_bytes().startswith(stored)
    assert nsm_bench.load("run").seed.unique().tolist() == [1, 2, 3]


@pytest.mark.slow
def test_a_stored_leaderboard_of_a_users_class_opens_and_repeats(stored_custom_class, cli):
    tables = {file: pd.read_csv(file) for file in Path("leaderboard").glob("*.csv")}
    rows = {file: file.read_bytes() for file in Path("leaderboard").rglob("regret.csv")}
    assert cli("plot", "leaderboard").code == cli("report", "leaderboard").code == 0

    arguments = f"algo=mine.Idea,doagd {CUSTOM_GAME} schedule=constant step_scale=1,1.01 repeats=3"
    assert (
        cli("leaderboard", *arguments.split(), "out=leaderboard", "hydra/launcher=basic").code == 0
    )
    assert {file: file.read_bytes() for file in rows} == rows
    for file, old in tables.items():
        assert list(pd.read_csv(file).columns[: len(old.columns)]) == list(old.columns)


@pytest.mark.parametrize("target", ["agd.OAGD", "challenger.Challenger", "experts.Exp3"])
def test_a_users_copy_of_a_released_yaml_file_finds_its_class(target, cli):
    name = target.partition(".")[2].lower()
    Path("my/algo").mkdir(parents=True)
    keys = "steps: fixed\ngamma: auto" * (name == "oagd")
    Path("my/algo/copy.yaml").write_text(f"_target_: nsm_bench.learners.{target}\n{keys}")
    assert cli("-cd", "my", "algo=copy", "rounds=50", "out=copy").code == 0
    assert nsm_bench.load("copy").equals(nsm_bench.run(name, rounds=50))


@pytest.mark.parametrize(
    ("name", "added_key"),
    [("random_signs", "active"), ("sparse_learning", "power"), ("baskets", "layout")],
)
def test_a_config_from_before_a_key_was_added_still_runs(name, added_key):
    config = nsm_bench.run(adversary=name, rounds=5).attrs["config"]
    target = "".join(map(str.title, name.split("_")))
    keys = {k: v for k, v in config["adversary"].items() if k not in (added_key, "name")}
    old = {"_target_": f"nsm_bench.adversaries.{name}.{target}", **keys}
    again = nsm_bench.run(**config | {"adversary": old})
    assert again.equals(nsm_bench.run(**config))


def test_the_pickled_config_of_a_run_on_a_table_in_memory_opens():
    config = pickle.loads((STORED / "c46e0f5" / "config.pickle").read_bytes())
    assert config["schedule"]["path"].frame == {"d": [1, 0, 2]}


@pytest.fixture
def stored_components(in_an_empty_folder):
    """Copy in a user's components, with a run and its state, the figures, and an ablation."""
    shutil.copytree(STORED / "eadda5e" / "own", ".", dirs_exist_ok=True)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", json.loads((STORED / "eadda5e/own/numbers.json").read_text()))
def test_parameters_called_play_history_or_queries_keep_their_meaning(case, stored_components):
    assert_the_numbers(case)


@pytest.mark.slow
def test_a_stored_state_opens_and_a_repeat_gives_the_same_state(stored_components, cli):
    stored = pd.read_csv("run/state.csv", engine="pyarrow")
    pd.testing.assert_frame_equal(nsm_bench.load("run")[stored.columns], stored, check_dtype=False)
    assert cli("plot", "run", "--state").code == cli("plot", "run", "--y", "=1+1").code == 0
    assert cli("-cp", "run/.hydra", "-cn", "config", "out=again").code == 0
    assert nsm_bench.load("again").equals(nsm_bench.load("run"))


def assert_the_tables_only_gain_columns(tables):
    for file, old in tables.items():
        same = [name for name in old.columns if name != "microseconds_per_round"]
        new = pd.read_csv(file)
        assert list(new.columns[: len(old.columns)]) == list(old.columns)
        pd.testing.assert_frame_equal(new[same], old[same])


@pytest.mark.slow
def test_stored_figures_open_and_repeat(stored_components, cli, drawn):
    tables = {file: pd.read_csv(file) for file in Path("figures").glob("*.csv")}
    assert cli("plot", "figures", "--paper").code == cli("report", "figures").code == 0
    arguments = "adversary=graph_cut adversary.n=3 rounds=20 delay=4 step_scale=1 repeats=2"
    assert cli("figures", *arguments.split(), "out=figures", "hydra/launcher=basic").code == 0
    assert_the_tables_only_gain_columns(tables)


@pytest.mark.slow
def test_a_stored_ablation_opens_and_repeats(stored_components, cli):
    tables = {file: pd.read_csv(file) for file in Path("ablation").glob("*.csv")}
    assert cli("plot", "ablation").code == cli("report", "ablation").code == 0
    arguments = f"algo=mine.Idea algo.beta=0,0.5 ablate=algo.beta {CUSTOM_GAME} schedule=constant"
    arguments += " step_scale=1 init=0.5 repeats=3 out=ablation hydra/launcher=basic"
    assert cli("leaderboard", *arguments.split()).code == 0
    assert_the_tables_only_gain_columns(tables)
