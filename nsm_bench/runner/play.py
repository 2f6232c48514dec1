"""Play an experiment, seed by seed. Rows go to a callback, so memory stays flat."""

import math
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from nsm_bench.config.experiment import Experiment
from nsm_bench.game.algorithm import Problem
from nsm_bench.game.global_random import GlobalRandom
from nsm_bench.game.match import Match
from nsm_bench.game.schedule import Delays
from nsm_bench.game.stream import Stream
from nsm_bench.runner.looking_back import look_back
from nsm_bench.runner.result import SeedResult, seed_result
from nsm_bench.scoring.hindsight import Progress, Question, measure_alpha, measure_beta
from nsm_bench.scoring.score import Rows, Scorekeeper

Record = Callable[[Rows], None]


def play_all(
    experiment: Experiment, record: Record, progress: Progress, scratch: Path | None = None
) -> list[SeedResult]:
    # One thread: the matrices are small, and parallel jobs must not compete for cores.
    with threadpool_limits(1), GlobalRandom():
        return [play_seed(experiment, seed, record, progress, scratch) for seed in experiment.seeds]


def play_seed(
    experiment: Experiment,
    seed: int,
    record: Record,
    progress: Progress,
    scratch: Path | None,
    share: bool = False,
) -> SeedResult:
    started, horizon = time.perf_counter(), experiment.rounds
    stream = Stream(experiment.adversary, horizon, seed)
    question = _question(experiment, stream)
    past = look_back(question, experiment.repeats, progress, scratch)
    alpha, beta = _alpha_beta(experiment, stream, progress)
    scorekeeper = Scorekeeper(stream, past.sets, question.every, alpha, beta)
    looked_back = time.perf_counter()

    delays = Delays(experiment.schedule, experiment.delay, horizon, seed)
    # A bandit learner hears the loss itself, so a constant in the loss adds to its scale.
    lipschitz = past.lipschitz_from_zero if experiment.algo.bandit else past.lipschitz
    problem = problem_for(experiment, seed, lipschitz or math.nan, delays.statistics())
    match = Match(experiment.algo, problem, stream, delays, share)
    for rounds, data in stream.blocks(len(match.player.point.p)):
        block = match.play(rounds, data)
        recorded = np.flatnonzero(experiment.recording.includes(rounds))
        rows = scorekeeper.score(rounds, data, block, recorded)
        if len(recorded):
            record(rows)
        progress(len(rounds), "")

    stream.adversary.confirm(
        seed, past.total, scorekeeper.comparators_loss, scorekeeper.comparators_size
    )
    seconds = {"hindsight": looked_back - started, "loop": match.seconds}
    seconds["total"] = time.perf_counter() - started
    return seed_result(experiment, problem, past, match, scorekeeper, rows, seconds)


def _question(experiment: Experiment, stream: Stream) -> Question:
    given = None if isinstance(experiment.comparator, str) else tuple(sorted(experiment.comparator))
    uses_it = experiment.lipschitz == "auto" and "lipschitz" not in experiment.algo.ignored()
    every = experiment.comparator_every or experiment.rounds
    return Question(stream, experiment.exact_up_to, every, given, uses_it or given is None)


def problem_for(
    experiment: Experiment, seed: int, true_lipschitz: float, delay_facts: tuple[float, int]
) -> Problem:
    given, (mean_delay, max_delay) = experiment.lipschitz, delay_facts
    return Problem(
        n=experiment.adversary.size,
        rounds=experiment.rounds,
        lipschitz=true_lipschitz if isinstance(given, str) else given,
        step_scale=experiment.step_scale,
        start_at=experiment.init,
        seed=seed,
        delay=experiment.delay,
        mean_delay=mean_delay,
        max_delay=max_delay,
        gamma=experiment.schedule.growth,
    )


def _alpha_beta(experiment: Experiment, stream: Stream, progress: Progress) -> tuple[float, float]:
    alpha, beta = experiment.adversary.alpha_beta()
    if experiment.alpha != "auto":
        measured = experiment.alpha == "measure"
        alpha = measure_alpha(stream, progress) if measured else float(experiment.alpha)
    if experiment.beta != "auto":
        measured = experiment.beta == "measure"
        beta = measure_beta(stream, progress) if measured else float(experiment.beta)
    return alpha, beta
