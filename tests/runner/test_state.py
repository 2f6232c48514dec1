"""record_state=true, and state.csv."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsm_bench import InputError, load, run
from nsm_bench.game import loss_sequence
from tests import service
from tests.learners.test_adaptive import LEARNERS

pytestmark = pytest.mark.filterwarnings("ignore")

COUNTS = ["arrived", "in_transit", "pooled", "used"]
CUT = {"name": "graph_cut", "n": 3}


def test_the_state_matches_a_separate_implementation():
    sunspots = {"name": "regression", "order": "file"}
    frame = run("doagd", sunspots, "trace", rounds=1000, init=0.5, lipschitz=1, record_state=True)
    rows = frame.set_index("round").loc[[2, 4, 100, 1000], [*COUNTS, "x_0", "x_1"]]
    expected = [
        [0, 2, 0, np.nan, 0.5, 0.5],
        [1, 2, 0, 4, 0.594756, 0.500321],
        [1, 6, 1, 99, 1, 0.524449],
        [1, 12, 14, 977, 1, 0.778769],
    ]
    np.testing.assert_allclose(rows, expected, atol=6e-7)
    assert (frame.pooled.max(), frame.in_transit.max(), frame.used.isna().sum()) == (18, 26, 26)


@given(
    waits=st.lists(st.none() | st.integers(0, 9), min_size=1, max_size=30), every=st.integers(1, 7)
)
def test_the_counts_match_a_literal_pool(waits, every, monkeypatch):
    monkeypatch.setattr(loss_sequence, "LONGEST_BLOCK", 4)
    due = {t: np.inf if d is None else t + d for t, d in enumerate(waits, start=1)}
    pool, expected = set(), {}
    for t in due:
        arrived = {s for s in due if due[s] == t}
        pool |= arrived
        used = min(pool, default=np.nan)
        pool.discard(used)
        expected[t] = [len(arrived), sum(s <= t < due[s] for s in due), len(pool), used]
    keys = {"rounds": len(waits), "record_every": every, "record_state": True}
    frame = run("dbagd", CUT, lambda t: waits[t - 1], **keys)
    np.testing.assert_array_equal(frame[COUNTS], [expected[t] for t in frame["round"]])


@pytest.mark.parametrize("algo", [*LEARNERS, service.Acts, service.Steps])
def test_recording_the_state_changes_no_number_and_x_gives_the_estimation_error(algo):
    keys = {"adversary": CUT, "schedule": "uniform", "delay": 6, "rounds": 60, "comparator": [1]}
    plain, watched = run(algo, **keys), run(algo, **keys, record_state=True)
    assert watched[plain.columns].equals(plain)
    distance = np.linalg.norm(watched[["x_0", "x_1", "x_2"]] - [0, 1, 0], axis=1)
    np.testing.assert_allclose(distance, plain.estimation_error, atol=1e-12)
    assert watched.pooled.any() == (algo in ("doagd", "dbagd"))


class WithDiagnostics(service.Steps):
    calls = 0

    def diagnostics(self):
        self.calls += 1
        late = {"a, late one": np.float32(0.5)} if self.calls > 3 else {}
        return {"calls": self.calls, **late}


def test_diagnostics_are_asked_in_recorded_rounds_and_may_begin_late(monkeypatch):
    monkeypatch.setattr(loss_sequence, "LONGEST_BLOCK", 4)
    keys = {"adversary": CUT, "rounds": 21, "record_every": 5, "record_state": True}
    frame = run(WithDiagnostics, **keys, repeats=2)
    assert frame.calls.tolist() == [1, 2, 3, 4, 5] * 2
    assert frame["a, late one"].fillna(0).tolist() == [0, 0, 0, 0.5, 0.5] * 2
    run(WithDiagnostics, **keys, out="run")
    assert run(WithDiagnostics, **keys, repeats=2, out="run").equals(frame) and load("run").equals(
        frame
    )
    stored = pd.read_csv("run/state.csv")
    assert list(stored) == ["seed", "round", "x_0", "x_1", "x_2", *COUNTS, "calls", "a, late one"]


class NamesItsSeed:
    x = (0, 0, 0)

    def __init__(self, seed):
        self.seed = seed

    def step(self, t, g):
        pass

    def diagnostics(self):
        return {f"of_{self.seed}": 7}


def test_a_column_stays_although_later_seeds_lack_it():
    run(NamesItsSeed, CUT, rounds=2, repeats=2, record_state=True, out="run")
    stored = pd.read_csv("run/state.csv").filter(like="of_").fillna(0)
    assert stored.to_dict("list") == {"of_0": [7, 7, 0, 0], "of_1": [0, 0, 7, 7]}


@pytest.mark.parametrize(
    ("found", "message"),
    [
        (None, "must return a dictionary"),
        ({"norm": [1, 2]}, "for norm in round 1, not a number"),
        ({"regret": 1}, "cannot have a column 'regret'"),
        ({"x_7": 1}, "cannot have a column 'x_7'"),
    ],
)
def test_bad_diagnostics_are_named(found, message):
    learner = type("Odd", (service.Steps,), {"diagnostics": lambda self: found})
    with pytest.raises(InputError, match=f"Odd.diagnostics .*{message}"):
        run(learner, CUT, rounds=3, record_state=True)


def test_a_folder_gains_its_state_and_never_keeps_a_stale_or_damaged_one(cli):
    args = ("adversary=graph_cut", "rounds=9", "out=run")
    cli(*args)
    assert "state.csv" in cli(*args, "record_state=true").out
    whole = Path("run/state.csv").read_bytes()
    Path("run/state.csv").write_bytes(whole[:-9])
    assert "state.csv is damaged" in cli("plot", "run", "--state").err
    cli(*args, "record_state=true")
    assert Path("run/state.csv").read_bytes() == whole
    cli(*args, "overwrite=true")
    assert not Path("run/state.csv").exists()
