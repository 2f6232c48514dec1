"""A command without `out` returns to its directory only if it was interrupted there."""

from contextlib import suppress
from types import SimpleNamespace

import pytest

from nsm_bench.runner.output_directory import output_directory


def runs(rounds=5):
    return [SimpleNamespace(recorded={"rounds": rounds})]


def directory_of_command(file, is_interrupted, rounds=5):
    """Return the directory that a command gets, after it has written this file for a job."""
    with suppress(KeyboardInterrupt), output_directory(None, runs(rounds)) as directory:
        (directory / "job").mkdir(exist_ok=True)
        (directory / "job" / file).touch()
        if is_interrupted:
            raise KeyboardInterrupt
    return directory


@pytest.mark.parametrize(
    ("file", "is_interrupted", "continues"),
    [
        (".checkpoint.json", True, True),
        ("summary.json", True, True),
        ("regret.csv.partial", True, False),
        (".checkpoint.json", False, True),
        ("summary.json", False, False),
    ],
)
def test_a_command_continues_where_it_left_work_unfinished(file, is_interrupted, continues):
    first = directory_of_command(file, is_interrupted)
    assert directory_of_command(file, False, rounds=6) != first
    assert (directory_of_command(file, False) == first) == continues


def test_a_running_command_keeps_its_directory_and_the_newest_is_continued():
    with output_directory(None, runs()) as running:
        (running / ".checkpoint.json").touch()
        newer = directory_of_command("summary.json", is_interrupted=True)
    assert newer != running
    assert directory_of_command("summary.json", is_interrupted=False) == newer
    assert directory_of_command("summary.json", is_interrupted=False) == running
