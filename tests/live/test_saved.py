"""A saved live learner continues in another process, and in every later version."""

import copy
import enum
import io
import json
import os
import pickle
import signal
import subprocess
import sys
from datetime import date
from pathlib import Path

import joblib
import numpy as np
import pytest

import nsm_bench
from nsm_bench import InputError, Learner
from tests import service
from tests.helpers import ROOT
from tests.learners.test_adaptive import LEARNERS
from tests.service import DELAY, ROUNDS, SAVED_AFTER, N, serve

pytestmark = pytest.mark.filterwarnings("ignore:.*is ignored by")

STORED = ROOT / "tests" / "stored"
FILES = sorted([*STORED.glob("*/learners/*.pickle"), *STORED.glob("*/learners/*.npz")])


def assert_continues_as_recorded(learner, waiting, file):
    """Assert that the learner goes on to play the sets that the version that saved it played."""
    expected = json.loads(file.with_name("sequel.json").read_text())[file.stem]
    sets = serve(learner, waiting, range(SAVED_AFTER, ROUNDS))
    assert " ".join("".join(map(str, S)) or "-" for S in sets) == expected["sets"]
    np.testing.assert_allclose(learner.x, expected["x"], atol=1e-12)


def saved_and_loaded(learner):
    learner.save("learner")
    return Learner.load("learner")


def copied_by_joblib(learner):
    joblib.dump(learner, "learner", compress=3)
    return joblib.load("learner")


@pytest.mark.slow
@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parts[-3]} {file.stem}")
def test_a_stored_learner_continues_as_recorded(file):
    tickets = file.with_suffix(".tickets").read_bytes()
    assert_continues_as_recorded(Learner.load(file), pickle.loads(tickets), file)
    again = pickle.loads(pickle.dumps(pickle.loads(tickets)))
    assert_continues_as_recorded(saved_and_loaded(Learner.load(file)), again, file)


@pytest.mark.parametrize("file", sorted(STORED.glob("e563a31/*/*.pickle")), ids=lambda f: f.stem)
def test_a_migrated_learner_has_the_same_pending_rounds_as_a_new_one(file):
    """Some of this shows in the sets only after many rounds, or after bad luck."""
    algo = getattr(service, file.stem, file.stem)
    today = Learner(algo, N, rounds=999, lipschitz=1, delay=DELAY, seed=3)
    serve(today, [], range(SAVED_AFTER))
    migrated, expected = (each.__getstate__()["plays"] for each in (Learner.load(file), today))
    for field in expected.dtype.names:
        np.testing.assert_allclose(migrated[field], expected[field], err_msg=field)


def test_plain_pickle_opens_every_old_learner_in_a_new_process():
    files = [str(file) for file in FILES if file.suffix == ".pickle"]
    code = "import pickle, sys\nfor f in sys.argv[1:]: print(len(pickle.load(open(f, 'rb')).x))"
    done = subprocess.run([sys.executable, "-c", code, *files], cwd=ROOT, capture_output=True)
    assert done.stdout.split() == [b"4"] * 29, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("algo", [*LEARNERS, service.Acts, service.Steps, service.BanditSteps])
def test_every_kind_of_copy_plays_as_the_original(algo):
    learner, waiting = Learner(algo, N, rounds=999, lipschitz=2, delay=DELAY, seed=1), []
    serve(learner, waiting, range(SAVED_AFTER))
    waiting = [(t, S, str(ticket)) for t, S, ticket in waiting]
    copies = [way(learner) for way in (saved_and_loaded, copied_by_joblib, copy.deepcopy)]
    later = range(SAVED_AFTER, ROUNDS)
    expected = serve(learner, list(waiting), later)
    for twin in copies:
        assert serve(twin, list(waiting), later) == expected
        assert np.array_equal(twin.x, learner.x)


def test_the_saved_form_names_no_class_of_ours(monkeypatch):
    learner = Learner("challenger", ["a", 2, ("b", 0.5), np.str_("é")])
    assert pickle.dumps(learner).count(b"nsm_bench") == 1  # for Learner itself
    learner.save("learner")
    assert str(np.load("learner")["version"]) == nsm_bench.__version__
    for name in ("load", "loads", "Unpickler"):
        monkeypatch.delattr(pickle, name)
    assert Learner.load("learner").ask()[0] == learner.ask()[0]


def test_no_damage_passes_unnoticed():
    learner = Learner("adaptive_bandit", N)
    serve(learner, [], range(30))
    learner.save("whole")
    whole, rng = Path("whole").read_bytes(), np.random.default_rng(0)
    expected = pickle.dumps(Learner.load("whole"))
    damaged = [b"", b"text", pickle.dumps([1]), *(whole[:k] for k in range(1, len(whole), 499))]
    for place in rng.integers(len(whole), size=200):
        damaged.append(whole[:place] + bytes([whole[place] ^ 16]) + whole[place + 1 :])
    for content in damaged:
        Path("bad").write_bytes(content)
        try:
            assert pickle.dumps(Learner.load("bad")) == expected  # as for a changed time stamp
        except InputError as error:
            assert str(error).startswith("bad ") and "\n" not in str(error)


def test_failures_to_save_or_load_name_their_cause():
    Learner("adaptive", 2).save("now.npz")
    np.savez("later.npz", **dict(np.load("now.npz")) | {"format": 2, "version": "9.0"})
    before = Path("now.npz").read_bytes()

    class Local(service.Steps):
        pass

    for attempt, message in [
        (lambda: Learner.load("later.npz"), "saved by nsm_bench 9.0 .* upgrade"),
        (lambda: Learner.load("nowhere"), "No such file"),
        (lambda: Learner("adaptive", [date.min]).save("now.npz"), "text, numbers or tuples"),
        (lambda: Learner(Local, 2).save("now.npz"), "Local"),
    ]:
        with pytest.raises(InputError, match=message):
            attempt()
    assert Path("now.npz").read_bytes() == before


def test_a_kill_while_saving_leaves_the_old_file_whole():
    Learner("adaptive", 2, init=0.25).save("learner")
    code = (
        "import os, numpy, nsm_bench\n"
        "def die(file, **arrays):\n"
        "    file.write(b'PK'), file.flush(), os.kill(os.getpid(), 9)\n"
        "numpy.savez = die\n"
        "nsm_bench.Learner('adaptive', 3).save('learner')"
    )
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert done.returncode == -signal.SIGKILL
    assert Learner.load("learner").x.tolist() == [0.25, 0.25]
    assert len(list(Path().glob("learner.*.partial"))) == 1
    Learner("adaptive", 2).save("learner")
    assert os.listdir() == ["learner"]


def test_saving_follows_a_link_and_keeps_the_mode():
    Learner("adaptive", 2).save("target")
    Path("target").chmod(0o640)
    Path("link").symlink_to("target")
    Learner("adaptive", 3).save("link")
    assert Path("link").is_symlink() and len(Learner.load("target").x) == 3
    assert Path("target").stat().st_mode & 0o777 == 0o640


Offer = enum.StrEnum("Offer", "TEA MUG")
Size = enum.IntEnum("Size", "SMALL LARGE")


@pytest.mark.parametrize(
    "names",
    [
        list(Offer),
        list(Size),
        list(zip(np.arange(2), np.array(["a", "b"]), strict=True)),
        [np.float32(0.1), None, b"x", (1, (np.True_,))],
    ],
)
def test_names_come_back_equal_also_through_an_open_file(names):
    Learner("adaptive", names, init=1).save(file := io.BytesIO())
    file.seek(0)
    assert Learner.load(file).ask()[0] == set(names)


@pytest.mark.parametrize("kind", ["datetime64[ns]", "datetime64[D]", "timedelta64[ns]"])
def test_times_as_names_are_refused_by_their_type(kind):
    with pytest.raises(InputError, match=f"not the {kind.partition('[')[0]}"):
        Learner("adaptive", np.array([1, 2], kind)).save("learner")


def test_a_file_opened_as_text_is_not_called_damaged():
    Learner("adaptive", 2).save("learner")
    with open("learner") as file, pytest.raises(InputError, match="binary mode"):
        Learner.load(file)
