"""Time first runs: a sequence of processes that share a compile cache, which starts empty."""

import os
import tempfile

from benchmarks.process import measure

COMMANDS = {
    "challenger, first loss": "algo=challenger",
    "then graph_cut": "algo=challenger adversary=graph_cut",
    "then variance_reduction": "algo=challenger adversary=variance_reduction",
    "then regression": "algo=challenger adversary=regression",
    "then a loss in Python": "algo=challenger adversary=benchmarks.custom_code.Linear",
    "then doagd": "algo=doagd",
    "then challenger_bandit": "algo=challenger_bandit",
}


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for name, overrides in COMMANDS.items():
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            seconds, _ = measure(*overrides.split(), "rounds=1000", environment=environment)
            print(f"{name:28}{seconds:6.1f} s", flush=True)
