"""A study starts only the processes that its launcher asks for."""

import os
import subprocess
import sys
from pathlib import Path

import joblib
import pytest

from nsm_bench.analysis import paper_figures

pytestmark = pytest.mark.slow

# Worker pools and their helper processes live until Python exits, so they are still there to list.
LIST_CHILDREN = """
import sys
import psutil
from matplotlib.figure import Figure
from nsm_bench.cli.main import main
from nsm_bench.studies import rivals

Figure.savefig = lambda *args, **options: None
rivals.DELAYS, rivals.STEP_SCALES = (3,), (1,)
for command in sys.argv[1:]:
    assert main(command.split()) == 0, command
    children = [child.cmdline() for child in psutil.Process().children()]
    assert not children, (command, children)
"""
FIGURES = "figures rounds=30 repeats=2 delay=3 step_scale=1"
STUDIES = (
    FIGURES,
    "rates algo=doagd adversary=graph_cut rounds=20,40 repeats=2",
    "rivals rounds=30 repeats=2",
    "leaderboard algo=doagd adversary=graph_cut delay=0 rounds=30 repeats=2 step_scale=1,1.001",
)


def test_no_study_starts_a_process_with_the_basic_launcher():
    Path("conf/experiment").mkdir(parents=True)
    Path("conf/experiment/serial.yaml").write_text(
        "# @package _global_\ndefaults:\n  - override /hydra/launcher: basic\n"
    )
    commands = [f"{study} hydra/launcher=basic" for study in STUDIES]
    commands.append(f"{FIGURES} experiment=serial --config-dir conf")
    result = subprocess.run(
        [sys.executable, "-c", LIST_CHILDREN, *commands],
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"PYTHONUTF8": "1"},
        check=False,
    )
    assert result.returncode == 0, result.stderr


@pytest.mark.usefixtures("only_laid_out")
def test_figures_are_drawn_by_as_many_workers_as_the_launcher_has(cli, monkeypatch):
    requested = []

    def serial_pool(n_jobs, **options):
        requested.append(n_jobs)
        return joblib.Parallel(1)

    monkeypatch.setattr(paper_figures, "Parallel", serial_pool)
    assert cli(*FIGURES.split(), "hydra/launcher=basic").code == 0
    assert cli(*FIGURES.split(), "hydra.launcher.n_jobs=3").code == 0  # every run is reused
    assert requested == [1, 1, 3, 3]
