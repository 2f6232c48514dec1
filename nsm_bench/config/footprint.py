"""How much memory and disk an experiment will take."""

import math

import numpy as np

from nsm_bench.config.experiment import Experiment
from nsm_bench.game.schedule import Delays
from nsm_bench.game.subsets import table_fits
from nsm_bench.system.resources import require_memory

PROBES = 2000
WAY_TO_FEWER_ROWS = "raise record_every, or lower rounds or repeats"


def csv_bytes(experiment: Experiment) -> float:
    """Six numbers in each row, and a set that holds about half the elements."""
    n = experiment.adversary.size
    per_row = 105 + n * (len(str(n)) + 1) / 2
    if experiment.record_state:
        per_row += 2 * (30 + 19 * n)  # twice, as it is first gathered in a temporary file
    return experiment.recorded_rows * per_row


def working_bytes(experiment: Experiment) -> float:
    adversary = experiment.adversary
    per_round = math.prod(adversary.losses().data.shape[1:])
    per_round += 2 * experiment.algo.sets_per_play(adversary.size) + 2 * adversary.size + 8
    # While the store of rounds in transit grows, the old and the new one both exist.
    numbers = 2.25 * per_round * _most_in_transit(experiment) + 4 * adversary.work_per_round()
    if experiment.algo.every_subset and table_fits(experiment.rounds, adversary.size):
        numbers += experiment.rounds * 2**adversary.size
    if adversary.reacts:  # it is scored when the game is over
        numbers += experiment.rounds * (1.2 * adversary.size + 12)
    return 8 * numbers


def check_memory(experiment: Experiment) -> None:
    require_memory(
        working_bytes(experiment),
        "Holding the rounds in play and in transit",
        "lower the delay, adversary.n or adversary.samples",
    )


def _most_in_transit(experiment: Experiment) -> float:
    """An estimate from evenly spaced rounds. Feedback that never arrives is not counted."""
    horizon = experiment.rounds
    rounds = np.linspace(1, horizon, min(PROBES, horizon)).astype(np.int64)
    delays = Delays(experiment.schedule, experiment.delay, horizon, 0).next(rounds)
    arriving = rounds + delays <= horizon
    if not arriving.any():
        return 0.0
    sent, due = rounds[arriving], np.sort((rounds + delays)[arriving])
    waiting = np.arange(1, len(sent) + 1) - np.searchsorted(due, sent, side="right")
    return float(min(waiting.max() * horizon / len(rounds), delays[arriving].max()))
