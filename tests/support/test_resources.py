"""Memory limits, file locks and atomic writes."""

import errno
import fcntl
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from nsm_bench.support import resources
from nsm_bench.support.atomic_write import atomic_write
from nsm_bench.support.locks import locked


@pytest.mark.parametrize(
    ("cgroups", "file"),
    [
        ("0::/slurm/job_7/step_0", "slurm/job_7/memory.max"),
        ("3:cpu:/x\n2:memory:/slurm/job_7/step_0", "memory/slurm/job_7/memory.limit_in_bytes"),
        ("0::/", "memory.max"),
    ],
)
def test_the_limit_of_an_enclosing_control_group_counts(cgroups, file, cli, monkeypatch):
    Path("cgroups").write_text(cgroups)
    Path("groups", file).parent.mkdir(parents=True)
    Path("groups", file).write_text("5000000\n")
    monkeypatch.setattr(resources, "_PROCESS_CGROUPS", Path("cgroups"))
    monkeypatch.setattr(resources, "_CGROUP_ROOT", Path("groups"))
    assert "but 5.0 MB is free" in cli("delay=9000", "rounds=1e5").err


def test_the_folder_is_synced_after_the_rename(monkeypatch, tmp_path):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd).st_ino, os.listdir())))
    with atomic_write(tmp_path / "a") as file:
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
    waiter, printed = threading.Thread(target=wait), ""
    with locked(tmp_path / "lock", "busy"):
        waiter.start()
        while waiter.is_alive() and "\n" not in printed:
            waiter.join(0.01)
            printed += capsys.readouterr().err
    waiter.join()
    assert f"delete {tmp_path / 'lock'}" in printed


def test_writers_of_one_file_never_touch_each_others_and_the_last_wins():
    with atomic_write(Path("a")) as first:
        first.write(b"first")
        with atomic_write(Path("a")) as second:
            second.write(b"second, and longer")
        assert Path("a").read_bytes() == b"second, and longer"
        with pytest.raises(KeyError), atomic_write(Path("a")) as third:
            third.write(b"third")
            raise KeyError
    assert (Path("a").read_bytes(), os.listdir()) == (b"first", ["a"])


def test_many_writers_at_once_leave_only_whole_files():
    def write(byte):
        for _ in range(60):
            with atomic_write(Path("a")) as file:
                file.write(bytes([byte]) * 999 * byte)
            content = Path("a").read_bytes()
            assert content == bytes([content[0]]) * 999 * content[0]

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(1, 5)))


def test_files_of_writers_on_other_machines_are_deleted_after_a_day():
    old = ["a.partial", "a.1.partial", "a.zzzzz-1-0.partial", "a.b.partial"]
    for name in (*old, "a.zzzzz-2-0.partial"):
        Path(name).write_text("remains")
    for name in old:
        os.utime(name, (0, 0))
    with atomic_write(Path("a")) as file:
        file.write(b"1")
    assert sorted(os.listdir()) == ["a", "a.b.partial", "a.zzzzz-2-0.partial"]
