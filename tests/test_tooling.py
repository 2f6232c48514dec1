"""The Makefile's targets for developers: help, clean, mutants and quick."""

import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

from tests import helpers
from tests.tiers import uses_subprocess

MAKEFILE = helpers.ROOT / "Makefile"
needs_make = pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")


def make(target):
    command = ["make", "--no-print-directory", "-f", MAKEFILE, target]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@needs_make
def test_make_help_lists_every_target():
    targets = re.search(r"\.PHONY:(.*)", MAKEFILE.read_text())[1].split()
    assert sorted(re.findall(r"^make (\w+)", make("help"), re.MULTILINE)) == sorted(targets)


@needs_make
def test_make_clean_removes_only_the_raw_runs_of_the_standard_studies():
    raw = ["figures/runs/a", "figures/more_seeds/a", "rates/runs/a", "leaderboard/runs/final/a"]
    others = ["figures/figure1.png", "figures_delay=5/runs/a", "mine/runs/a", "2030-01-01/a"]
    for name in raw + others:
        Path("results", name).parent.mkdir(parents=True, exist_ok=True)
        Path("results", name).touch()
    make("clean")
    assert [name for name in raw + others if Path("results", name).exists()] == others


def test_every_module_and_test_file_in_the_list_of_mutants_exists():
    groups = tomllib.loads((helpers.ROOT / "scripts/mutants.toml").read_text("utf-8"))["group"]
    modules = [f"nsm_bench/{name}.py" for group in groups for name in group["modules"]]
    tests = [f"tests/{name}.py" for group in groups for name in group["tests"]]
    assert [path for path in modules + tests if not (helpers.ROOT / path).is_file()] == []
    assert len(modules) == len(set(modules)) > 0
    assert all(group["tests"] and group.keys() <= {"modules", "tests", "jit"} for group in groups)


def test_a_process_is_noticed_through_helpers_and_nested_functions():
    namespace = {"__name__": "tests.example", "start": helpers.start, "summary": helpers.summary}
    exec("def nested(): return lambda: start()\ndef plain(): return summary(plain())", namespace)
    assert uses_subprocess(helpers.start)
    assert uses_subprocess(namespace["nested"])
    assert not uses_subprocess(namespace["plain"])
