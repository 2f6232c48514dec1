"""Unfinished runs under a folder, and the order of the finished ones."""

from dataclasses import replace
from pathlib import Path

import pytest

from nsm_bench import InputError
from nsm_bench.storage.discovery import (
    find_runs,
    load_finished_runs,
    sort_by_sweep_order,
    walk_following_links,
)
from tests.storage.test_run_set import make_run


def test_a_lock_or_rows_without_a_summary_mark_an_unfinished_run():
    for name in ("a/.lock", "b/regret.csv.partial", "c/notes.txt", "d/.hidden"):
        Path(name).parent.mkdir()
        Path(name).touch()
    assert find_runs([Path()]) == ([], [Path("a"), Path("b")])
    with (
        pytest.raises(InputError, match="no finished run"),
        pytest.warns(match=r"Skipping a, which is unfinished\.$"),
    ):
        load_finished_runs([Path("a")])
    with pytest.raises(InputError, match="not a folder"):
        find_runs([Path("c/notes.txt")])


@pytest.mark.parametrize(
    ("sweep_csv", "expected"),
    [(b"folder\nc\na\n", "cadb"), (None, "dbac"), (b"name\nc\n", "dbac"), (b"\xff", "dbac")],
)
def test_runs_follow_sweep_csv_and_then_the_delay_and_the_largest_step(sweep_csv, expected):
    if sweep_csv:
        Path("sweep.csv").write_bytes(sweep_csv)
    settings = {"a": (5, 1), "b": (0, 1), "c": (9, 3), "d": (0, 2)}
    runs = [
        replace(make_run(delay=delay, step_scale=step_scale), folder=Path(name))
        for name, (delay, step_scale) in settings.items()
    ]
    assert "".join(run.folder.name for run in sort_by_sweep_order(runs)) == expected


def test_a_directory_that_was_already_seen_does_not_hide_its_siblings():
    for name in ("root", "elsewhere/a", "elsewhere/b"):
        Path(name).mkdir(parents=True)
    Path("root/1").symlink_to("../elsewhere/a")
    Path("root/2").symlink_to("../elsewhere")
    found = [folder.as_posix() for folder, _ in walk_following_links(Path("root"))]
    assert found == ["root", "root/1", "root/2", "root/2/b"]
