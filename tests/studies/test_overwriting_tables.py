"""overwrite=tables lets a study drop rows from its tables without repeating any run."""

from pathlib import Path

import pandas as pd
import pytest

from nsm_bench.studies import figures, rivals

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("only_laid_out")]

SERIAL = "hydra/launcher=basic"
LEADERBOARD = "leaderboard algo=doagd adversary=graph_cut schedule=constant step_scale=1,1.001"


def modification_times(folder):
    return {file: file.stat().st_mtime_ns for file in Path(folder).rglob("summary.json")}


def read_without_timings(path):
    return pd.read_csv(path).drop(columns="microseconds_per_round", errors="ignore")


def check_that_only_the_tables_change(cli, args, table):
    before, rows = modification_times("s"), len(pd.read_csv(f"s/{table}"))
    refused = cli(*args, "out=s")
    assert refused.code == 1 and "set overwrite=tables" in refused.err
    assert cli(*args, "out=s", "overwrite=tables").code == 0
    assert modification_times("s") == before
    assert cli(*args, "out=fresh").code == 0
    rewritten = read_without_timings(f"s/{table}")
    assert len(rewritten) < rows and rewritten.equals(read_without_timings(f"fresh/{table}"))


@pytest.mark.parametrize(
    ("command", "larger", "smaller", "table"),
    [
        (f"{LEADERBOARD} rounds=30", "delay=3,6", "delay=6", "entries.csv"),
        ("rates algo=doagd adversary=graph_cut", "rounds=9,20,40", "rounds=9,40", "rates.csv"),
    ],
)
def test_a_smaller_study_reuses_the_runs(command, larger, smaller, table, cli):
    args = (*command.split(), "repeats=2", SERIAL)
    assert cli(*args, larger, "out=s").code == 0
    check_that_only_the_tables_change(cli, (*args, smaller), table)


def test_rivals_reuses_the_runs(cli, monkeypatch):
    args = ("rivals", "rounds=30", "repeats=2", SERIAL)
    monkeypatch.setattr(rivals, "STEP_SCALES", (1,))
    monkeypatch.setattr(rivals, "DELAYS", (3, 6))
    assert cli(*args, "out=s").code == 0
    monkeypatch.setattr(rivals, "DELAYS", (6,))
    check_that_only_the_tables_change(cli, args, "rivals.csv")


def test_figures_drop_the_other_curves_but_no_seeds(cli, monkeypatch):
    monkeypatch.setattr(figures, "STEP_SCALES", (1.0,))
    monkeypatch.setattr(figures, "DELAYS", (3, 6))
    monkeypatch.setattr(figures, "FIRST_SEEDS", {"repeats": 1, "rounds": 30})
    monkeypatch.setattr(figures, "FURTHER_SEEDS", {"seed": 1, "repeats": 2, "rounds": 30})
    assert cli("figures", SERIAL).code == 0
    path, before = "results/figures/final_regret.csv", modification_times("results")
    expected = pd.read_csv(path).query("delay != 3").reset_index(drop=True)
    assert cli("figures", "delay=6", "out=results/figures", "overwrite=tables", SERIAL).code == 0
    assert pd.read_csv(path).equals(expected) and set(expected.seeds) == {3}
    assert modification_times("results") == before


def test_only_overwrite_true_replaces_runs(cli):
    args = (*LEADERBOARD.split(), "rounds=30", "delay=3", "out=s", SERIAL)
    assert cli(*args, "repeats=3").code == 0
    before, table = modification_times("s"), Path("s/entries.csv").read_bytes()
    for extra in ([], ["overwrite=tables"]):
        refused = cli(*args, "repeats=2", *extra)
        assert refused.code == 1 and "set overwrite=true" in refused.err
    assert (modification_times("s"), Path("s/entries.csv").read_bytes()) == (before, table)
    assert cli(*args, "repeats=2", "overwrite=true").code == 0
    assert not modification_times("s").items() & before.items()


def test_a_misspelt_value_is_refused_with_the_choices(cli):
    result = cli("rivals", "overwrite=table", SERIAL)
    assert result.code == 1 and "overwrite=table is not allowed" in result.err
    assert "tables" in result.err
