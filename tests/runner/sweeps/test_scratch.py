"""The temporary directory of a sweep is removed, and nothing else is."""

import os
from pathlib import Path

import pytest

from nsm_bench.runner.sweeps.scratch import scratch_directory


def test_the_directory_and_its_lock_are_removed_even_after_an_error():
    with pytest.raises(KeyError), scratch_directory(Path()) as directory:
        (directory / "job").touch()
        raise KeyError
    assert os.listdir() == []


def test_only_what_a_killed_command_left_is_removed():
    users = [".jobs-1234567", ".jobs-123456789", "jobs-12345678"]
    for name in (".jobs-0a1b2c3d", *users):
        Path(name).mkdir()
    with scratch_directory(Path()) as in_use, scratch_directory(Path()) as second:
        assert in_use != second and in_use.is_dir() and second.is_dir()
    assert sorted(os.listdir()) == users


def test_a_directory_that_is_already_gone_is_no_error():
    with scratch_directory(Path()) as directory:
        directory.rmdir()
    assert os.listdir() == []
