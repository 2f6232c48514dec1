"""Which seeds in a directory are reused, and why the others are run."""

import json
from pathlib import Path

import pytest

from nsm_bench import InputError, run
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.resolve import resolve
from nsm_bench.runner.resuming import plan_resume
from tests.helpers import summary

GAME = {"adversary": "graph_cut", "rounds": 9, "seed": 3, "repeats": 2, "record_every": 4}
GAME |= {"delay": 2, "algo.steps": "max_delay"}


def resume_plan(**keys):
    """Return whether stored seeds are reused, the seeds left to run, and the reason."""
    stored, missing, reason, _ = plan_resume(Path("run"), resolve(GAME | keys, ConfigFiles()))
    return bool(stored), missing and list(missing.seeds), reason


def edit(**fields):
    Path("run/summary.json").write_text(json.dumps(summary("run") | fields))


def test_the_plan_names_the_missing_seeds_and_the_reason():
    assert resume_plan() == resume_plan(overwrite=True) == (False, [3, 4], "")
    run(**GAME, out="run")
    assert resume_plan() == (True, None, "")
    assert resume_plan(repeats=5) == (True, [5, 6, 7], "3 of 5 seeds are missing")
    assert resume_plan(overwrite=True, rounds=1) == (False, [3, 4], "overwrite=true")
    assert resume_plan(record_state=True) == (False, [3, 4], "the state was not recorded")
    assert resume_plan(record_early=True)[2] == "the early rounds were not recorded"
    for key, value in (("repeats", 1), ("delay", 1), ("delay", 3), ("algo.steps", "fixed")):
        with pytest.raises(InputError, match=f"with {key}={GAME[key]}, not {value}. Choose"):
            resume_plan(**{key: value})


@pytest.mark.parametrize("name", ["regret.csv", "state.csv"])
@pytest.mark.parametrize("damage", [lambda text: text[:-1], lambda text: text + "\n", None])
def test_a_table_of_the_wrong_size_is_run_again(name, damage):
    run(**GAME, record_state=True, out="run")
    file = Path("run", name)
    file.write_text(damage(file.read_text())) if damage else file.unlink()
    assert resume_plan(record_state=True)[2] == f"{name} is missing or damaged"


@pytest.mark.parametrize("digest", ["", "z"])
def test_a_run_of_other_code_is_run_again(digest):
    run(**GAME, out="run")
    stored = summary("run")
    Path("run/summary.json").write_text(json.dumps({**stored, "code_is_certain": False}))
    assert "may not be that of its files" in resume_plan()[2]
    del stored["code_is_certain"]
    Path("run/summary.json").write_text(json.dumps(stored))
    assert resume_plan()[0]
    edit(sources=stored["sources"] | {"nsm_bench": digest})
    assert resume_plan()[2] == "nsm_bench has changed"


@pytest.mark.parametrize("old", [1, 3])
def test_a_default_of_the_users_may_change_but_a_chosen_value_may_not(old):
    Path("mine.py").write_text("def wait(t, d=2): return d")
    run(**GAME, schedule="mine.wait", out="run")
    assert resume_plan(schedule="mine.wait")[:2] == (True, None)
    edit(config=summary("run")["config"] | {"schedule": {"name": "mine.wait", "d": old}})
    assert resume_plan(schedule="mine.wait")[2] == "the default of schedule.d has changed"
    with pytest.raises(InputError, match=f"schedule.d={old}, not 5"):
        resume_plan(schedule={"name": "mine.wait", "d": 5})
    edit(defaulted=[])
    with pytest.raises(InputError, match=f"schedule.d={old}, not 2"):
        resume_plan(schedule="mine.wait")


def test_code_without_a_file_is_never_taken_for_the_same():
    wait = eval("lambda t, delay: 1", {"__name__": "notebook"})
    run(**GAME, schedule=wait, out="run")
    with pytest.raises(InputError, match="perhaps of other code"):
        resume_plan(schedule=wait)


@pytest.mark.parametrize("name", ["regret.csv", "state.csv", ".hydra/config.yaml"])
def test_files_of_an_unfinished_run_may_be_replaced_but_a_users_files_may_not(name):
    run(**GAME, record_state=True, out="run")
    Path("run/summary.json").unlink()
    assert resume_plan(record_state=True) == (False, [3, 4], "")
    Path("run", name).write_text("mine")
    with pytest.raises(InputError, match="no run wrote it"):
        resume_plan(record_state=True)
    assert name != "state.csv" or resume_plan()[1]
