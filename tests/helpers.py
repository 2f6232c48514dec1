"""Functions that the tests of several packages share."""

import json
import os
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import numpy as np

from benchmarks import literal
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.resolve import resolve
from nsm_bench.game.loss_sequence import LossSequence, random_stream
from nsm_bench.game.losses import tabulate
from nsm_bench.game.sets.walk import chain

ROOT = Path(__file__).parent.parent


def experiment(**settings):
    """Return the Experiment that these settings describe, without running it."""
    return resolve(settings, ConfigFiles()).experiment


def subsets(n):
    return [frozenset(S) for size in range(n + 1) for S in combinations(range(n), size)]


def drawn_data(adversary, rounds, seed=0):
    """Return the data that the adversary draws for this seed, with a row for each round."""
    return np.concatenate([data for _, data in LossSequence(adversary, rounds, seed).blocks()])


def cost_and_gain(adversary, data, S):
    """Return the cost and the gain of S in each round of `data`, as the package computes them."""
    costs, gains = tabulate(adversary.losses(), data, chain(S))
    return costs[:, -1], gains[:, -1]


def explicit_losses(setup):
    """Return a sparse_learning experiment's losses, each as least squares with an explicit A."""
    adversary, functions = setup.adversary, []
    for gram in drawn_data(adversary, setup.rounds, setup.seed):
        columns = np.zeros((adversary.samples, adversary.n + 1))
        columns[: adversary.n + 1] = np.linalg.cholesky(gram).T
        functions.append(
            literal.sparse_learning_loss(columns[:, :-1], columns[:, -1], adversary.lam)
        )
    return functions


def randomness(setup):
    """Return an experiment's starting point, delays, and uniform draws for sampling sets."""
    rounds, seed = np.arange(1, setup.rounds + 1), setup.seed
    return (
        random_stream(seed, "init").random(setup.adversary.size),
        setup.schedule.delays(rounds, setup.delay, random_stream(seed, "delays")).tolist(),
        random_stream(seed, "sampling").random(setup.rounds),
    )


def played_sets(frame):
    """Return the elements of the set played in each row of a result."""
    return [list(map(int, text.strip("{}").split())) for text in frame.played]


def summary(folder):
    """Return the content of the folder's summary.json."""
    return json.loads((Path(folder) / "summary.json").read_text(encoding="utf-8"))


def snapshot(folder):
    """Return the bytes and modification time of each file below the folder, to detect changes."""
    files = (file for file in Path(folder).rglob("*") if file.is_file())
    return {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in files}


def python_path(environment):
    """Return the environment's PYTHONPATH, with the tree under test in front."""
    return os.pathsep.join(filter(None, [str(ROOT), environment.get("PYTHONPATH")]))


def start(*words, **options):
    """Start the command line as a new process. `env` adds to the environment."""
    environment = os.environ | options.pop("env", {})
    return subprocess.Popen(
        [sys.executable, "-m", "nsm_bench", *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=environment | {"PYTHONPATH": python_path(environment)},
        **options,
    )


def finish(process):
    """Wait for the process, assert that it printed no traceback, and return (code, out, err)."""
    out, err = process.communicate(timeout=600)
    assert "Traceback" not in err, err
    return process.returncode, out, err
