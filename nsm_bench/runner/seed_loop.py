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
from nsm_bench.game.hindsight import (
    ComparatorSpec,
    HindsightSolution,
    ProgressCallback,
    measure_alpha,
    measure_beta,
)
from nsm_bench.game.loop import NO_CALLBACK, Block
from nsm_bench.game.loss_sequence import LossSequence
from nsm_bench.game.regret import RegretRows, RegretTracker
from nsm_bench.game.schedule import Delays
from nsm_bench.game.simulation import Simulation
from nsm_bench.game.views import History
from nsm_bench.runner.compiling import CompilePlan
from nsm_bench.runner.instance import ProblemInstance
from nsm_bench.runner.seed_result import SeedResult, seed_result
from nsm_bench.runner.state_recorder import StateRecorder
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.processes import raise_if_preempted
from nsm_bench.support.user_imports import importing_from

RowSink = Callable[[RegretRows], None]

HELD_IN_MEMORY = 2**26  # bytes of a seed's rows; any more wait in a temporary file


@dataclass
class ActiveRun:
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


def run_seeds(
    runs: Sequence[ActiveRun], progress: ProgressCallback, scratch: Path | None = None
) -> None:
    """Seed by seed, so that neighbours with the same losses share them. An error stops one run."""
    instance = None
    texts = {path: text for run in runs for path, text in run.experiment.source_texts.items()}
    # One thread: the matrices are small, and parallel jobs must not compete for cores.
    with threadpool_limits(1), GlobalRandom(), importing_from(texts):
        plans = [CompilePlan(run.experiment) for run in runs]
        for seed in sorted({seed for run in runs for seed in run.experiment.seeds}):
            for run, plan in zip(runs, plans, strict=True):
                if run.error or seed not in run.experiment.seeds:
                    continue
                try:
                    sequence = _stream(run.experiment, seed)
                    if instance is None or instance.sequence != sequence:
                        instance = ProblemInstance(sequence, progress, scratch)
                    run.results.append(_run_seed_as_planned(run, plan, seed, instance, progress))
                    run.after_seed()
                except (Exception, SystemExit) as error:
                    raise_if_preempted(error)
                    run.error = error


def run_single(
    experiment: Experiment, record: RowSink, progress: ProgressCallback
) -> list[SeedResult]:
    run = ActiveRun(experiment, record)
    run_seeds([run], progress)
    return run.finished()


def _stream(experiment: Experiment, seed: int) -> LossSequence:
    """Losses that are not random are the same for every seed."""
    adversary = experiment.adversary
    return LossSequence(adversary, experiment.rounds, seed if adversary.random else 0)


class _Played(NamedTuple):
    rounds: Ints
    data: Floats
    block: Block
    recorded: Ints  # the rows that are written down
    state: dict[str, np.ndarray] | None


def _run_seed_as_planned(
    run: ActiveRun,
    plan: CompilePlan,
    seed: int,
    instance: ProblemInstance,
    progress: ProgressCallback,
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
    run: ActiveRun,
    seed: int,
    instance: ProblemInstance,
    progress: ProgressCallback,
    check: CompileCheck | None,
) -> SeedResult:
    started, experiment, sequence = time.perf_counter(), run.experiment, instance.sequence
    spec, history = _question(experiment), History() if sequence.adversary.reacts else None
    foreseen = _search_in_advance(run, instance, spec)
    search_seconds = time.perf_counter() - started

    if history:
        sequence = replace(sequence, adversary=sequence.adversary.reacting_to(history))
    delays = Delays(experiment.schedule, experiment.delay, experiment.rounds, seed)
    # A bandit learner observes the loss itself, so a constant in the loss adds to its scale.
    lipschitz = foreseen.lipschitz_from_zero if experiment.algo.bandit else foreseen.lipschitz
    problem = make_problem(experiment, seed, lipschitz or math.nan, delays.mean_and_largest())
    problem = replace(problem, compile_check=check)
    uses_the_table = experiment.algo.uses_all_subsets or instance.keeps_the_table_for(spec)
    table = instance.table if uses_the_table and not history else None
    simulation = Simulation(experiment.algo, problem, sequence, delays, table, history)
    blocks: Iterable[_Played] = _blocks(experiment, simulation, sequence, progress)
    if history:  # S* is the best set on the losses that occurred
        blocks, instance = list(blocks), ProblemInstance(sequence, progress, None)

    resumed = time.perf_counter()
    comparator = instance.comparator(spec, 0)
    tracker = RegretTracker(seed, comparator, *_alpha_beta(experiment, sequence, progress))
    search_seconds += time.perf_counter() - resumed
    last_rows = _score_and_record(blocks, tracker, run.record)

    solution = comparator.solution
    sequence.adversary.check_consistency(
        seed, solution.total, tracker.comparator_loss, tracker.comparator_magnitude
    )
    seconds = {"hindsight": search_seconds, "loop": simulation.seconds}
    seconds["total"] = time.perf_counter() - started
    return seed_result(experiment, problem, solution, simulation, tracker, last_rows, seconds)


def _search_in_advance(
    run: ActiveRun, instance: ProblemInstance, spec: ComparatorSpec
) -> HindsightSolution:
    """Find S* and L. For a loss that reacts, find only L, as if ∅ were always played."""
    adversary = instance.sequence.adversary
    searches = run.experiment.repeats if adversary.random or adversary.reacts else 1
    searches_ahead = 0 if run.results else searches
    if adversary.reacts:
        return instance.scale(spec, searches_ahead)
    return instance.comparator(spec, searches_ahead).solution


def _score_and_record(
    blocks: Iterable[_Played], tracker: RegretTracker, record: RowSink
) -> RegretRows:
    """Score each block, pass on its recorded rows, and return those of the last block."""
    for rounds, data, block, recorded, state in blocks:
        rows = tracker.score(rounds, data, block, recorded)._replace(state=state)
        if len(recorded):
            record(rows)
    return rows


def _blocks(
    experiment: Experiment,
    simulation: Simulation,
    sequence: LossSequence,
    progress: ProgressCallback,
) -> Iterator[_Played]:
    with_delays = experiment.schedule.is_triggered
    inside = StateRecorder(simulation, with_delays) if experiment.record_state else None
    for rounds, data in sequence.blocks(len(simulation.learner_state.point.p)):
        is_recorded = experiment.recorded_rounds.includes(rounds)
        block = simulation.play(
            rounds, data, inside.watcher(is_recorded) if inside else NO_CALLBACK
        )
        recorded = np.flatnonzero(is_recorded)
        state = inside.columns(block, recorded) if inside and len(recorded) else None
        yield _Played(rounds, data, block, recorded, state)
        progress(len(rounds), "")
    if simulation.own:
        simulation.own.finish()


def _question(experiment: Experiment) -> ComparatorSpec:
    given = None if isinstance(experiment.comparator, str) else tuple(sorted(experiment.comparator))
    # A given L is checked against the measured one, unless that costs calls of a user's loss.
    wanted = experiment.lipschitz == "auto" or not experiment.adversary.is_custom
    needs_lipschitz = wanted and "lipschitz" not in experiment.algo.ignored_keys()
    every = experiment.comparator_every or experiment.rounds
    return ComparatorSpec(experiment.exact_up_to, every, given, needs_lipschitz or given is None)


def make_problem(
    experiment: Experiment, seed: int, true_lipschitz: float, delay_facts: tuple[float, int]
) -> Problem:
    given, (mean_delay, max_delay) = experiment.lipschitz, delay_facts
    return Problem(
        n=experiment.adversary.size,
        rounds=experiment.rounds,
        lipschitz=true_lipschitz if isinstance(given, str) else given,
        step_scale=experiment.step_scale,
        init_setting=experiment.init,
        seed=seed,
        delay=experiment.delay,
        mean_delay=mean_delay,
        max_delay=max_delay,
        gamma=experiment.schedule.growth,
        eta=None if isinstance(experiment.eta, str) else experiment.eta,
        mu=None if isinstance(experiment.mu, str) else experiment.mu,
        record_every=experiment.record_every,
    )


def _alpha_beta(
    experiment: Experiment, sequence: LossSequence, progress: ProgressCallback
) -> tuple[float, float]:
    alpha, beta = experiment.adversary.alpha_beta()
    if experiment.alpha != "auto":
        measured = experiment.alpha == "measure"
        alpha = measure_alpha(sequence, progress) if measured else float(experiment.alpha)
    if experiment.beta != "auto":
        measured = experiment.beta == "measure"
        beta = measure_beta(sequence, progress) if measured else float(experiment.beta)
    return alpha, beta
