"""What is kept of a folder, and why the rest is played."""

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


def earlier(**keys):
    kept, missing, reason, _ = plan_resume(Path("run"), resolve(GAME | keys, ConfigFiles()))
    return bool(kept), missing and list(missing.seeds), reason


def edit(**fields):
    Path("run/summary.json").write_text(json.dumps(summary("run") | fields))


def test_what_is_left_to_play():
    assert earlier() == earlier(overwrite=True) == (False, [3, 4], "")
    run(**GAME, out="run")
    assert earlier() == (True, None, "")
    assert earlier(repeats=5) == (True, [5, 6, 7], "3 of 5 seeds are missing")
    assert earlier(overwrite=True, rounds=1) == (False, [3, 4], "overwrite=true")
    assert earlier(record_state=True) == (False, [3, 4], "the state was not recorded")
    assert earlier(record_early=True)[2] == "the early rounds were not recorded"
    for key, value in (("repeats", 1), ("delay", 1), ("delay", 3), ("algo.steps", "fixed")):
        with pytest.raises(InputError, match=f"with {key}={GAME[key]}, not {value}. Choose"):
            earlier(**{key: value})


@pytest.mark.parametrize("name", ["regret.csv", "state.csv"])
@pytest.mark.parametrize("damage", [lambda text: text[:-1], lambda text: text + "\n", None])
def test_a_table_of_the_wrong_size_is_played_again(name, damage):
    run(**GAME, record_state=True, out="run")
    file = Path("run", name)
    file.write_text(damage(file.read_text())) if damage else file.unlink()
    assert earlier(record_state=True)[2] == f"{name} is missing or damaged"


@pytest.mark.parametrize("digest", ["", "z"])
def test_other_code_is_played_again(digest):
    run(**GAME, out="run")
    stored = summary("run")
    Path("run/summary.json").write_text(json.dumps({**stored, "code_is_certain": False}))
    assert "may not be that of its files" in earlier()[2]
    del stored["code_is_certain"]
    Path("run/summary.json").write_text(json.dumps(stored))
    assert earlier()[0]
    edit(sources=stored["sources"] | {"nsm_bench": digest})
    assert earlier()[2] == "nsm_bench has changed"


@pytest.mark.parametrize("old", [1, 3])
def test_a_default_of_the_users_may_change_but_a_chosen_value_may_not(old):
    Path("mine.py").write_text("def wait(t, d=2): return d")
    run(**GAME, schedule="mine.wait", out="run")
    assert earlier(schedule="mine.wait")[:2] == (True, None)
    edit(config=summary("run")["config"] | {"schedule": {"name": "mine.wait", "d": old}})
    assert earlier(schedule="mine.wait")[2] == "the default of schedule.d has changed"
    with pytest.raises(InputError, match=f"schedule.d={old}, not 5"):
        earlier(schedule={"name": "mine.wait", "d": 5})
    edit(defaulted=[])
    with pytest.raises(InputError, match=f"schedule.d={old}, not 2"):
        earlier(schedule="mine.wait")


def test_code_without_a_file_is_never_taken_for_the_same():
    wait = eval("lambda t, delay: 1", {"__name__": "notebook"})
    run(**GAME, schedule=wait, out="run")
    with pytest.raises(InputError, match="perhaps of other code"):
        earlier(schedule=wait)


@pytest.mark.parametrize("name", ["regret.csv", "state.csv", ".hydra/config.yaml"])
def test_what_an_unfinished_run_left_is_ours_and_nothing_else_is(name):
    run(**GAME, record_state=True, out="run")
    Path("run/summary.json").unlink()
    assert earlier(record_state=True) == (False, [3, 4], "")
    Path("run", name).write_text("mine")
    with pytest.raises(InputError, match="no run wrote it"):
        earlier(record_state=True)
    assert name != "state.csv" or earlier()[1]
