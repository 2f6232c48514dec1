"""Fixtures and settings that all tests share."""

import os
import sys
from typing import NamedTuple

import joblib
import pytest
from hypothesis import HealthCheck, Phase, settings
from matplotlib.figure import Figure

from nsm_bench.analysis import paper_figures
from nsm_bench.cli import interrupt
from nsm_bench.cli.main import main
from tests.helpers import python_path
from tests.tiers import starts_a_process

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.register_profile("no-shrinking", settings.get_profile("seeded"), phases=[Phase.generate])
settings.load_profile("seeded")


def pytest_configure():
    """Make every subprocess import the tree under test, and not an installed copy."""
    os.environ["PYTHONPATH"] = python_path(os.environ)


@pytest.hookimpl(tryfirst=True)  # before `-m` selects tests by their marks
def pytest_collection_modifyitems(items):
    for test in filter(starts_a_process, items):
        test.add_marker(pytest.mark.slow)


class Result(NamedTuple):
    """The exit status, standard output and standard error of a command."""

    code: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    """Run every test in an empty directory, from which it can import the files that it writes."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    forget_modules_in(tmp_path)


def forget_modules_in(folder):
    """Unload the modules imported from the folder, so that edited files are imported again."""
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(folder)):
            del sys.modules[name]


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Return a function that runs the command line in this process and returns a `Result`.

    Sweeps run serially unless a launcher is named. Progress bars and the note on compiling are left
    out of standard error.
    """
    monkeypatch.setattr(interrupt, "watch_for_ctrl_c", lambda: None)

    def call(*words):
        words = list(map(str, words))
        if "-m" in words and not any("hydra/launcher" in word for word in words):
            words.append("hydra/launcher=basic")
        forget_modules_in(tmp_path)
        capsys.readouterr()
        code = main(words)
        out, err = capsys.readouterr()
        noise = ("Compiling", "%|")
        lines = [s for s in err.splitlines() if s.strip() and not any(n in s for n in noise)]
        return Result(code, out, "\n".join(lines))

    return call


@pytest.fixture
def drawn(monkeypatch):
    """Return a list that collects each figure as it is saved."""
    figures, savefig = [], Figure.savefig

    def keep(figure, *args, **options):
        figures.append(figure)
        savefig(figure, *args, **options)

    monkeypatch.setattr(Figure, "savefig", keep)
    monkeypatch.setattr(paper_figures, "Parallel", lambda **_: joblib.Parallel(1))
    return figures


@pytest.fixture
def only_laid_out(monkeypatch):
    """Lay figures out but leave their files empty, since rendering them is slow."""
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    monkeypatch.setattr(paper_figures, "Parallel", lambda **_: joblib.Parallel(1))


def pytest_make_parametrize_id(val):
    """Keep a file's bytes out of a test's name.

    Archives hold the time at which they were made, and parallel workers must agree on the names.
    """
    return "bytes" if isinstance(val, bytes) else None
