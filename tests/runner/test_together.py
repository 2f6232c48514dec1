"""What must hold wherever features meet: two commands into one folder, of any small kind."""

import functools
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from nsm_bench import load, run
from nsm_bench.config.defaults import changed_settings
from nsm_bench.storage.run_set import RunSet

pytestmark = pytest.mark.filterwarnings("ignore")

TWIN = """
class Twin:
    "DOAGD again."
    pooled = True
    def __init__(self, init, rounds, lipschitz, step_scale):
        self.x, self.eta = init, step_scale * len(init) ** 0.5 / (lipschitz * rounds**0.5)
    def step(self, t, g):
        self.x = (self.x - self.eta * g).clip(0, 1)
"""
GAME = {"adversary": "graph_cut", "adversary.n": 3, "rounds": 12}


def some(*values):
    return st.lists(st.sampled_from(values), min_size=1, max_size=2, unique=True)


COMMANDS = st.fixed_dictionaries(
    {
        "algo": some("doagd", "twin.Twin", "oagd", "adaptive", "dbagd"),
        "schedule": st.sampled_from(["constant", "uniform", "polynomial"]).map(lambda x: [x]),
        "delay": some(0, 2, 3),
        "step_scale": some(1, 3),
        "seed": st.sampled_from([[0], [0], [1]]),
        "repeats": st.sampled_from([[2], [3], [4]]),
        "record_every": st.sampled_from([[1], [1], [5]]),
        "record_state": st.booleans().map(lambda x: [x]),
    }
)


@functools.cache
def _alone(**keys):
    return run(**GAME | keys, repeats=6).pivot(index="seed", columns="round", values="regret")


def alone(keys, seeds):
    """The regret by seed and round, with nothing else going on."""
    return _alone(**dict(sorted(keys.items()))).loc[seeds]


def as_value(text):
    return int(text) if text.isdigit() else text


@given(
    first=COMMANDS, second=COMMANDS, place=st.sampled_from(["", "", "more"]), again=st.booleans()
)
@settings(max_examples=10)
def test_two_commands_into_one_folder(first, second, place, again, cli, monkeypatch):
    Path("twin.py").write_text(TWIN)
    folder, drawn = Path(tempfile.mkdtemp(dir=".")), []
    monkeypatch.setattr(Figure, "draw_without_rendering", lambda figure: None)
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    if again:  # the same sweep, resumed with more seeds
        second = first | {
            "repeats": [5],
            "record_state": [True] if place else first["record_state"],
        }

    def sweep(keys, out):
        words = (f"{k}={','.join(map(str, v)).replace('False', 'false')}" for k, v in keys.items())
        return cli("-m", *words, *(f"{k}={v}" for k, v in GAME.items()), f"out={out}")

    assert sweep(first, folder).code == 0
    before = {file: file.read_bytes() for file in folder.rglob("*/*.csv")}
    listed = set(pd.read_csv(folder / "sweep.csv").folder)
    result = sweep(second, folder / place)
    assert result.code == 0 or "holds a finished run" in result.err

    # Nothing is lost.
    assert all(file.read_bytes().startswith(content) for file, content in before.items())
    assert listed <= set(pd.read_csv(folder / "sweep.csv").folder)

    # Each row of a table is what its own columns say.
    keys = ("algo", "schedule", "delay", "step_scale")
    for table in folder.rglob("sweep.csv"):
        for row in pd.read_csv(table, dtype=str).query("status != 'failed'").to_dict("records"):
            (stored,) = RunSet.under([table.parent / row["folder"]])
            said = {k: as_value(row[k]) if k in row else stored.settings[k] for k in keys}
            regrets = alone(said, stored.seed_numbers)
            assert float(row["final_regret"]) == pytest.approx(regrets[12].mean())
            frame = load(stored.folder)
            assert frame.regret.tolist() == regrets[frame["round"].unique()].values.ravel().tolist()

    # Each curve is what its label and the caption say, and a twin shows no difference.
    runs = RunSet.under([folder]).joined().restrict_to_shared_seeds()
    assert cli("plot", folder, "--panels", "none").code == 0
    lines = drawn[-1].axes[0].lines
    shown = {key for label in runs.labels for key in label}
    caption = runs.shared(changed_settings, shown)
    assert cli("table", folder, "--out", "t.csv").code == 0
    ends = sorted(line.get_ydata()[-1] for line in lines)
    assert sorted(pd.read_csv("t.csv")["mean"]) == pytest.approx(ends)
    for stored, label, line in zip(runs, runs.labels, lines, strict=True):
        said = dict(label)
        for key, value, owners, some in caption:
            is_owner = any(owner.items() <= stored.settings.items() for owner in owners)
            if is_owner or not (owners or some) or (some and str(stored.settings[key]) == value):
                said[key] = value
        said = {key: as_value(said[key]) for key in keys if key in said}
        if said["algo"] == "twin.Twin":
            said["algo"] = "doagd"
        rounds, means = line.get_data()
        np.testing.assert_allclose(
            means, alone(said, stored.seed_numbers)[rounds].mean(), atol=1e-9
        )
