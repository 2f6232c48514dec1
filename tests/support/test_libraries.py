"""An installed distribution is a library, and not the user's code, wherever it is."""

from pathlib import Path

import pytest

from nsm_bench.errors import is_library_file
from tests.helpers import summary

LIBRARY = """
LIMIT = 1
globals()["LIMIT"] = 3  # in a user's file, this would look like a patch


def wait(t):
    return t % LIMIT


def fail(t):
    raise ValueError("no answer")
"""
USER_MODULE = """import waiting
def late(t): return waiting.wait(t)
def broken(t): return waiting.fail(t)
"""


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


@pytest.fixture(params=["modules", ".", "other/lib/site-packages"])
def installed(request, monkeypatch):
    """Install a library on the path: apart, beside the user's file, or with no list of files."""
    root = Path(request.param).absolute()
    write({root / "waiting/__init__.py": LIBRARY, "mine.py": USER_MODULE})
    if root.name != "site-packages":
        write({root / "waiting-1.0.dist-info/RECORD": "waiting/__init__.py,sha256=x,1\n"})
    monkeypatch.syspath_prepend(root)


def test_a_run_that_uses_a_library_is_reused_without_a_warning(installed, cli):
    arguments = "schedule=mine.late", "rounds=5", "out=run"
    assert cli(*arguments).err == ""
    first = summary("run")
    assert list(first["code"]) == ["mine.py"]
    assert cli(*arguments).code == 0 and summary("run") == first


def test_an_error_in_a_library_names_the_users_line(installed, cli):
    assert cli("schedule=mine.broken", "rounds=5").err.endswith("mine.py, line 3)")


def test_the_sources_of_an_editable_install_are_the_users():
    write({"idea/rule.py": "", "idea.egg-info/SOURCES.txt": "idea/rule.py\n"})
    write({"idea-1.0.dist-info/RECORD": "__editable__.idea-1.0.pth,,\n"})
    assert not is_library_file(str(Path("idea/rule.py").absolute()))
