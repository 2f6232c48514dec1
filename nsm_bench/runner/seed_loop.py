"""The one loop over seeds. Rows go to a callback as they come, so memory stays flat."""

import functools
import math
import pickle
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from nsm_bench.config.experiment import Experiment
from nsm_bench.custom.compiled import TwinFailed
from nsm_bench.game.algorithm import CompileCheck, Problem
from nsm_bench.game.global_random import GlobalRandom
from nsm_bench.game.hindsight import Hindsight, Progress, Question, measure_alpha, measure_beta
from nsm_bench.game.loop import NOBODY, Block
from nsm_bench.game.loss_sequence import Stream
from nsm_bench.game.regret import Rows, Scorekeeper
from nsm_bench.game.schedule import Delays
from nsm_bench.game.simulation import Match
from nsm_bench.game.views import History
from nsm_bench.runner.compiling import CompilePlan
from nsm_bench.runner.instance import Instance
from nsm_bench.runner.seed_result import SeedResult, seed_result
from nsm_bench.runner.state_recorder import StateColumns
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.processes import raise_if_preempted
from nsm_bench.support.user_imports import importing_from

RowSink = Callable[[Rows], None]

HELD_IN_MEMORY = 2**26  # bytes of a seed's rows; any more wait in a temporary file


@dataclass
class Playing:
    """An experiment under way: where its rows go, and what has come of it so far."""

    experiment: Experiment
    record: RowSink
    after_seed: Callable[[], None] = lambda: None  # called once a seed's rows and result are in
    results: list[SeedResult] = field(default_factory=list)
    error: BaseException | None = None

    def finished(self) -> list[SeedResult]:
        if self.error:
            raise self.error
        return self.results


def play(runs: Sequence[Playing], progress: Progress, scratch: Path | None = None) -> None:
    """Seed by seed, so that neighbours with the same losses share them. An error stops one run."""
    instance = None
    texts = {path: text for run in runs for path, text in run.experiment.texts.items()}
    # One thread: the matrices are small, and parallel jobs must not compete for cores.
    with threadpool_limits(1), GlobalRandom(), importing_from(texts):
        plans = [CompilePlan(run.experiment) for run in runs]
        for seed in sorted({seed for run in runs for seed in run.experiment.seeds}):
            for run, plan in zip(runs, plans, strict=True):
                if run.error or seed not in run.experiment.seeds:
                    continue
                try:
                    stream = _stream(run.experiment, seed)
                    if instance is None or instance.stream != stream:
                        instance = Instance(stream, progress, scratch)
                    run.results.append(_run_seed_as_planned(run, plan, seed, instance, progress))
                    run.after_seed()
                except (Exception, SystemExit) as error:
                    raise_if_preempted(error)
                    run.error = error


def play_alone(experiment: Experiment, record: RowSink, progress: Progress) -> list[SeedResult]:
    run = Playing(experiment, record)
    play([run], progress)
    return run.finished()


def _stream(experiment: Experiment, seed: int) -> Stream:
    """Losses that are not random are the same for every seed."""
    adversary = experiment.adversary
    return Stream(adversary, experiment.rounds, seed if adversary.random else 0)


class _Played(NamedTuple):
    rounds: Ints
    data: Floats
    block: Block
    recorded: Ints  # the rows that are written down
    state: dict[str, np.ndarray] | None


def _run_seed_as_planned(
    run: Playing, plan: CompilePlan, seed: int, instance: Instance, progress: Progress
) -> SeedResult:
    """Run a seed with compiled code if the plan allows it, and in Python if not or if it fails."""
    if (check := plan.next_check()) is None:
        return _run_seed(run, seed, instance, progress, None)
    # Recorded rows cannot be taken back, so they wait until the seed has passed its checks.
    with tempfile.SpooledTemporaryFile(HELD_IN_MEMORY) as held:
        holding = replace(run, record=functools.partial(pickle.dump, file=held, protocol=5))
        try:
            result = _run_seed(holding, seed, instance, progress, check)
        except TwinFailed as failure:
            result = _run_seed(run, seed, instance, progress, None)
            result["warnings"].append(str(failure))
        else:
            end = held.tell()
            held.seek(0)
            while held.tell() < end:
                run.record(pickle.load(held))
    if result["in_python"] and plan.has_compiled_a_seed:
        result["warnings"].append(
            f"The seeds before seed {seed} used compiled code and were checked only in part; "
            "to be sure of them, set compiled = False."
        )
    plan.record_outcome(passed=not result["in_python"])
    return result


def _run_seed(
    run: Playing, seed: int, instance: Instance, progress: Progress, check: CompileCheck | None
) -> SeedResult:
    started, experiment, stream = time.perf_counter(), run.experiment, instance.stream
    question, history = _question(experiment), History() if stream.adversary.reacts else None
    foreseen = _search_in_advance(run, instance, question)
    search_seconds = time.perf_counter() - started

    if history:
        stream = replace(stream, adversary=stream.adversary.reacting_to(history))
    delays = Delays(experiment.schedule, experiment.delay, experiment.rounds, seed)
    # A bandit learner observes the loss itself, so a constant in the loss adds to its scale.
    lipschitz = foreseen.lipschitz_from_zero if experiment.algo.bandit else foreseen.lipschitz
    problem = problem_for(experiment, seed, lipschitz or math.nan, delays.in_advance())
    problem = replace(problem, compile_check=check)
    uses_the_table = experiment.algo.every_subset or instance.keeps_the_table_for(question)
    table = instance.table if uses_the_table and not history else None
    match = Match(experiment.algo, problem, stream, delays, table, history)
    blocks: Iterable[_Played] = _blocks(experiment, match, stream, progress)
    if history:  # S* is the best set on the losses that occurred
        blocks, instance = list(blocks), Instance(stream, progress, None)

    resumed = time.perf_counter()
    comparator = instance.comparator(question, 0)
    scorekeeper = Scorekeeper(seed, comparator, *_alpha_beta(experiment, stream, progress))
    search_seconds += time.perf_counter() - resumed
    last_rows = _score_and_record(blocks, scorekeeper, run.record)

    past = comparator.past
    stream.adversary.confirm(
        seed, past.total, scorekeeper.comparators_loss, scorekeeper.comparators_size
    )
    seconds = {"hindsight": search_seconds, "loop": match.seconds}
    seconds["total"] = time.perf_counter() - started
    return seed_result(experiment, problem, past, match, scorekeeper, last_rows, seconds)


def _search_in_advance(run: Playing, instance: Instance, question: Question) -> Hindsight:
    """Find S* and L. For a loss that reacts, find only L, as if ∅ were always played."""
    adversary = instance.stream.adversary
    searches = run.experiment.repeats if adversary.random or adversary.reacts else 1
    searches_ahead = 0 if run.results else searches
    if adversary.reacts:
        return instance.scale(question, searches_ahead)
    return instance.comparator(question, searches_ahead).past


def _score_and_record(blocks: Iterable[_Played], scorekeeper: Scorekeeper, record: RowSink) -> Rows:
    """Score each block, pass on its recorded rows, and return those of the last block."""
    for rounds, data, block, recorded, state in blocks:
        rows = scorekeeper.score(rounds, data, block, recorded)._replace(state=state)
        if len(recorded):
            record(rows)
    return rows


def _blocks(
    experiment: Experiment, match: Match, stream: Stream, progress: Progress
) -> Iterator[_Played]:
    with_delays = experiment.schedule.is_triggered
    inside = StateColumns(match, with_delays) if experiment.record_state else None
    for rounds, data in stream.blocks(len(match.player.point.p)):
        is_recorded = experiment.recorded_rounds.includes(rounds)
        block = match.play(rounds, data, inside.watcher(is_recorded) if inside else NOBODY)
        recorded = np.flatnonzero(is_recorded)
        state = inside.columns(block, recorded) if inside and len(recorded) else None
        yield _Played(rounds, data, block, recorded, state)
        progress(len(rounds), "")
    if match.own:
        match.own.finish()


def _question(experiment: Experiment) -> Question:
    given = None if isinstance(experiment.comparator, str) else tuple(sorted(experiment.comparator))
    # A given L is checked against the measured one, unless that costs calls of a user's loss.
    wanted = experiment.lipschitz == "auto" or not experiment.adversary.is_custom
    needs_lipschitz = wanted and "lipschitz" not in experiment.algo.ignored_keys()
    every = experiment.comparator_every or experiment.rounds
    return Question(experiment.exact_up_to, every, given, needs_lipschitz or given is None)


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
        eta=None if isinstance(experiment.eta, str) else experiment.eta,
        mu=None if isinstance(experiment.mu, str) else experiment.mu,
        record_every=experiment.record_every,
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
