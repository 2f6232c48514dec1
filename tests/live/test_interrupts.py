"""Ctrl-C, wherever it lands in a loop of ask and tell."""

import os
import subprocess
import sys

import pytest

from nsm_bench import Learner
from tests.helpers import ROOT

# A timer raises KeyboardInterrupt as Ctrl-C does, a few hundred times. A crash ends the process.
LOOP = """
import io, signal, sys, warnings
from nsm_bench import Learner
warnings.simplefilter("ignore")
signal.signal(signal.SIGALRM, signal.default_int_handler)

def rounds(count):
    for _ in range(count):
        chosen, ticket = learner.ask()
        learner.tell(ticket, len(chosen) + ticket.round % 3 if learner.bandit else len)

for algo in sys.argv[1:]:
    learner = Learner(algo, 5)
    rounds(20)
    for attempt in range(200):
        try:
            signal.setitimer(signal.ITIMER_REAL, 0.002 + attempt * 1e-6)
            rounds(10**9)
        except KeyboardInterrupt:
            pass
    learner.save(file := io.BytesIO())
    learner = Learner.load(io.BytesIO(file.getvalue()))
    rounds(20)
    print(algo)
"""


def test_an_interrupted_learner_can_be_saved_loaded_and_continued():
    algos = ["adaptive_bandit", "pairwise", "one_plus_one", "challenger"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", LOOP, *algos]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=900)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == algos


@pytest.mark.parametrize("finished", [False, True])
def test_a_ticket_is_closed_exactly_if_its_loss_was_observed(finished):
    learner = Learner("adaptive_bandit", 3)
    learner.tell(learner.ask()[1], 1.0)
    ticket, call = learner.ask()[1], learner._call

    def interrupted(*arguments):
        if finished:
            call(*arguments)
        raise KeyboardInterrupt

    learner._call = interrupted
    with pytest.raises(KeyboardInterrupt):
        learner.tell(ticket, 2.0)
    state = learner.__getstate__()
    assert (state["player.observed"], len(state["plays"])) == ((2, 0) if finished else (1, 1))
