"""Estimate how much memory and disk space an experiment needs."""

import math
from typing import NamedTuple

import numpy as np

from nsm_bench.config.experiment import Experiment
from nsm_bench.game.schedule import Delays
from nsm_bench.game.subset_table import table_fits
from nsm_bench.support.resources import require_memory

SAMPLED_ROUNDS = 2000
FEWER_ROWS_ADVICE = "raise record_every, or lower rounds or repeats"


class _Need(NamedTuple):
    """One use of memory: its size, what it is for, and how the user can reduce it."""

    numbers: float  # of 8 bytes each
    purpose: str
    fix: str


def estimate_csv_bytes(experiment: Experiment) -> float:
    """Estimate the disk space that the experiment's CSV files need, in bytes.

    A row of regret.csv has six numbers, and a set that holds about half the elements.
    """
    n = experiment.adversary.size
    per_row = 105 + n * (len(str(n)) + 1) / 2
    if experiment.record_state:
        per_row += 2 * (30 + 19 * n)  # twice, as it is first gathered in a temporary file
    return experiment.repeats * experiment.recorded_rounds.rows * per_row


def check_memory(experiment: Experiment) -> None:
    """Refuse a run that would not fit in memory, and name the keys behind its largest need."""
    adversary, n, rounds = experiment.adversary, experiment.adversary.size, experiment.rounds
    sizes = "adversary.n or adversary.samples" if hasattr(adversary, "samples") else "adversary.n"
    per_round = math.prod(adversary.losses().data.shape[1:])
    per_round += 2 * experiment.algo.sets_per_round(n) + 2 * n + 8
    needs = [
        _Need(4 * adversary.work_per_round(), "Computing a round's losses", f"lower {sizes}"),
        # While the store of rounds in transit grows, the old and the new one both exist.
        _Need(
            2.25 * per_round * _most_in_transit(experiment),
            "Holding the rounds in transit",
            f"lower the delay or {sizes}",
        ),
    ]
    if experiment.algo.uses_all_subsets and table_fits(rounds, n):
        purpose = "Holding every set's loss in every round"
        needs.append(_Need(rounds * 2**n, purpose, "lower rounds or adversary.n"))
    if adversary.reacts:  # such a loss is scored only after the last round
        purpose = "Holding every round of a loss that reacts"
        needs.append(_Need(rounds * (1.2 * n + 12), purpose, "lower rounds or adversary.n"))
    largest = max(needs)
    require_memory(8 * sum(need.numbers for need in needs), largest.purpose, largest.fix)


def _most_in_transit(experiment: Experiment) -> float:
    """Estimate the largest number of rounds whose feedback is in transit at the same time.

    The estimate uses evenly spaced rounds. Feedback that never arrives is not counted.
    """
    horizon = experiment.rounds
    rounds = np.linspace(1, horizon, min(SAMPLED_ROUNDS, horizon)).astype(np.int64)
    delays = Delays(experiment.schedule, experiment.delay, horizon, 0).next(rounds)
    arriving = rounds + delays <= horizon
    if not arriving.any():
        return 0.0
    sent, due = rounds[arriving], np.sort((rounds + delays)[arriving])
    waiting = np.arange(1, len(sent) + 1) - np.searchsorted(due, sent, side="right")
    return float(min(waiting.max() * horizon / len(rounds), delays[arriving].max()))
