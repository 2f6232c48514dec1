"""Two random commands into one directory lose nothing, and label their results correctly."""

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

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]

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


def one_or_two_of(*values):
    return st.lists(st.sampled_from(values), min_size=1, max_size=2, unique=True)


COMMANDS = st.fixed_dictionaries(
    {
        "algo": one_or_two_of("doagd", "twin.Twin", "oagd", "adaptive", "dbagd"),
        "schedule": st.sampled_from(["constant", "uniform", "polynomial"]).map(lambda x: [x]),
        "delay": one_or_two_of(0, 2, 3),
        "step_scale": one_or_two_of(1, 3),
        "seed": st.sampled_from([[0], [0], [1]]),
        "repeats": st.sampled_from([[2], [3], [4]]),
        "record_every": st.sampled_from([[1], [1], [5]]),
        "record_state": st.booleans().map(lambda x: [x]),
    }
)


@functools.cache
def _cached_regrets(**keys):
    return run(**GAME | keys, repeats=6).pivot(index="seed", columns="round", values="regret")


def reference_regrets(keys, seeds):
    """Return the regret by seed and round, from a separate run with these settings."""
    return _cached_regrets(**dict(sorted(keys.items()))).loc[seeds]


def as_value(text):
    return int(text) if text.isdigit() else text


@given(
    first=COMMANDS, second=COMMANDS, place=st.sampled_from(["", "", "more"]), again=st.booleans()
)
@settings(max_examples=10)
def test_two_commands_into_one_directory_lose_nothing_and_are_labelled_correctly(
    first, second, place, again, cli, monkeypatch
):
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
        args = (f"{k}={','.join(map(str, v)).replace('False', 'false')}" for k, v in keys.items())
        return cli("-m", *args, *(f"{k}={v}" for k, v in GAME.items()), f"out={out}")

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
            (stored,) = RunSet.load_from([table.parent / row["folder"]])
            described = {k: as_value(row[k]) if k in row else stored.settings[k] for k in keys}
            regrets = reference_regrets(described, stored.seed_numbers)
            assert float(row["final_regret"]) == pytest.approx(regrets[12].mean())
            frame = load(stored.folder)
            assert frame.regret.tolist() == regrets[frame["round"].unique()].values.ravel().tolist()

    # Each curve is what its label and the caption say, and a twin shows no difference.
    runs = RunSet.load_from([folder]).joined().restrict_to_shared_seeds()
    assert cli("plot", folder, "--panels", "none").code == 0
    lines = drawn[-1].axes[0].lines
    shown = {key for label in runs.labels for key in label}
    caption = runs.caption_settings(changed_settings, shown)
    assert cli("table", folder, "--out", "t.csv").code == 0
    ends = sorted(line.get_ydata()[-1] for line in lines)
    assert sorted(pd.read_csv("t.csv")["mean"]) == pytest.approx(ends)
    for stored, label, line in zip(runs, runs.labels, lines, strict=True):
        described = dict(label)
        for key, value, owners, one_or_two_of in caption:
            is_owner = any(owner.items() <= stored.settings.items() for owner in owners)
            if (
                is_owner
                or not (owners or one_or_two_of)
                or (one_or_two_of and str(stored.settings[key]) == value)
            ):
                described[key] = value
        described = {key: as_value(described[key]) for key in keys if key in described}
        if described["algo"] == "twin.Twin":
            described["algo"] = "doagd"
        rounds, means = line.get_data()
        np.testing.assert_allclose(
            means, reference_regrets(described, stored.seed_numbers)[rounds].mean(), atol=1e-9
        )
