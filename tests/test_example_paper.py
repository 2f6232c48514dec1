"""The directory examples/paper, copied elsewhere and built in its small form."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from examples.paper.learner import Centred
from nsm_bench import run
from tests.helpers import ROOT, snapshot

needs_make = pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
HAS_LATEX = bool(shutil.which("pdflatex"))


def make(*arguments):
    command = ["make", "SMALL=1", f"PYTHON={sys.executable}", *arguments]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def runs_by_learner():
    """Return the modification time of each run's regret.csv, by the name of its learner."""
    runs = {}
    for file in Path("build").rglob("summary.json"):
        learner = json.loads(file.read_text(encoding="utf-8"))["config"]["algo"]["name"]
        runs.setdefault(learner, {})[file.parent] = file.with_name("regret.csv").stat().st_mtime_ns
    return runs


@needs_make
def test_make_builds_the_section_and_then_repeats_only_the_runs_of_an_edited_learner():
    ignored = shutil.ignore_patterns("build", "__pycache__")
    shutil.copytree(ROOT / "examples" / "paper", ".", ignore=ignored, dirs_exist_ok=True)
    target = "paper" if HAS_LATEX else "parts"
    make(target)
    (out,) = Path("build").iterdir()
    for table in ("horizon", "delay", "size"):
        text = (out / f"{table}.tex").read_text(encoding="utf-8")
        assert (
            all(name in text for name in ("C-DBAGD", "{DBAGD}", "DBGD-NF"))
            and "caption" not in text
        )
    if HAS_LATEX:
        log = (out / "paper.log").read_text(encoding="latin-1")
        assert "(2 pages" in log and "Overfull" not in log and "Warning" not in log

    built = snapshot("build")
    make(target)
    assert snapshot("build") == built

    before, learner = runs_by_learner(), Path("learner.py")
    learner.write_text(learner.read_text().replace("self.eta * g", "0.5 * self.eta * g"))
    make(target)
    after = runs_by_learner()
    old, new = before.pop("ours"), after.pop("ours")
    assert len(before) == 2 and after == before
    assert new.keys() == old.keys() and all(new[folder] > old[folder] for folder in old)
    assert (out / "ablation.tex").read_bytes() != built[out / "ablation.tex"][0]


def test_without_centring_the_learner_is_dbagd_as_the_text_says():
    setting = {"schedule": "uniform", "delay": 20, "rounds": 2000, "step_scale": 5}
    dbagd = run("dbagd", **setting).played
    assert run({"name": Centred, "centred": False}, **setting).played.equals(dbagd)
    assert not run(Centred, **setting).played.equals(dbagd)
