"""Memory limits, locks, and names that survive a power cut."""

import errno
import fcntl
import os
import threading
from pathlib import Path

import pytest

from nsm_bench.storage.files import replacing
from nsm_bench.system import resources
from nsm_bench.system.locks import locked


@pytest.mark.parametrize(
    ("own", "file"),
    [
        ("0::/slurm/job_7/step_0", "slurm/job_7/memory.max"),
        ("3:cpu:/x\n2:memory:/slurm/job_7/step_0", "memory/slurm/job_7/memory.limit_in_bytes"),
        ("0::/", "memory.max"),
    ],
)
def test_the_limit_of_an_enclosing_control_group_counts(own, file, cli, monkeypatch):
    Path("own").write_text(own)
    Path("groups", file).parent.mkdir(parents=True)
    Path("groups", file).write_text("5000000\n")
    monkeypatch.setattr(resources, "_OWN_GROUPS", Path("own"))
    monkeypatch.setattr(resources, "_GROUPS", Path("groups"))
    assert "but 5.0 MB is free" in cli("delay=9000", "rounds=1e5").err


def test_the_folder_is_synced_after_the_rename(monkeypatch, tmp_path):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd).st_ino, os.listdir())))
    with replacing(tmp_path / "a") as file:
        file.write(b"1")
    assert synced[-1] == (tmp_path.stat().st_ino, ["a"])


@pytest.mark.filterwarnings("ignore")
def test_a_wait_without_flock_names_the_lock(monkeypatch, capsys, tmp_path):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    def wait():
        with locked(tmp_path / "lock", "busy", patience=0):
            pass

    monkeypatch.setattr(fcntl, "flock", unsupported)
    waiter, said = threading.Thread(target=wait), ""
    with locked(tmp_path / "lock", "busy"):
        waiter.start()
        while waiter.is_alive() and "\n" not in said:
            waiter.join(0.01)
            said += capsys.readouterr().err
    waiter.join()
    assert f"delete {tmp_path / 'lock'}" in said
