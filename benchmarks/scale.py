"""Measure time and peak memory as runs grow. Each figure includes the process's start-up."""

import tempfile
from pathlib import Path

from benchmarks.process import measure
from nsm_bench.support.digests import PACKAGE

SWEEP = "-m seed=range(8) rounds=5e5 record_every=1000 hydra.launcher.n_jobs="
REACTING = "adversary=examples.open_game.no_repeats adversary.n=4 record_every=100 rounds="
CASES = [
    "rounds=1e4",
    "rounds=1e5",
    "repeats=10",
    "repeats=100",
    "rounds=3e5 record_every=1000",
    "rounds=3e6 record_every=1000",
    "rounds=1e7 record_every=1000",
    "adversary.n=100",
    "adversary.n=250",
    "adversary.regularizer=cardinality",
    "adversary.regularizer=cardinality adversary.n=16",
    "adversary=variance_reduction",
    "adversary=baskets adversary.n=1000",
    "adversary=graph_cut adversary.n=1000",
    "algo=pairwise adversary=random_signs rounds=1e5 record_every=1000",
    "algo=pairwise adversary=random_signs rounds=1e6 record_every=1000",
    REACTING + "1e4",
    REACTING + "1e5",
    "-m step_scale=1,0.5,0.2",
    SWEEP + "1",
    SWEEP + "2",
]


def main() -> None:
    for case in (*CASES[:-2], "adversary=regression"):  # fill the compile cache
        measure(*case.split(), "rounds=10", "repeats=1")
    for case in CASES:
        _report(case, case.split())

    header, body = (PACKAGE / "data" / "sunspots_lags.csv").read_text().split("\n", 1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for copies in (1, 10, 500):
            path.write_text(header + "\n" + body * copies)
            name = f"adversary=regression on {path.stat().st_size / 1e6:.1f} MB"
            _report(name, ["adversary=regression", f"adversary.path={path}"])


def _report(name: str, arguments: list[str]) -> None:
    """Run the command with these arguments, and print its time and memory after `name`."""
    seconds, megabytes = measure(*arguments)
    print(f"{name:72}{seconds:7.1f} s {megabytes:7.0f} MB", flush=True)
