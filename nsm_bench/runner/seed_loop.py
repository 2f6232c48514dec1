"""The loop over seeds, through which every run, sweep and study goes.

`_run_seed` lists the steps of one seed. Next, `game/simulation.py` runs the rounds, and
`game/regret.py` scores them. The rows go to a callback as they are scored, so memory does not grow
with the horizon. For a run with a directory, that callback is `add_rows` in `runner/run_writer.py`.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from nsm_bench.config.experiment import Experiment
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
from nsm_bench.game.regret import RegretTracker
from nsm_bench.game.schedule import Delays
from nsm_bench.game.simulation import Simulation
from nsm_bench.game.views import History
from nsm_bench.runner.compiling import CompilePlan
from nsm_bench.runner.instance import ProblemInstance
from nsm_bench.runner.seed_result import RowSink, SeedResult, SeedTimer, summarise_seed
from nsm_bench.runner.state_recorder import StateRecorder
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.processes import raise_if_preempted
from nsm_bench.support.user_imports import importing_from


@dataclass
class ActiveRun:
    """An experiment in progress: where its rows go, and its results or its error so far."""

    experiment: Experiment
    record: RowSink
    after_seed: Callable[[], None] = lambda: None  # called once a seed's rows and result are in
    before_seed: Callable[[], None] = lambda: None
    results: list[SeedResult] = field(default_factory=list)
    error: BaseException | None = None

    def results_or_raise(self) -> list[SeedResult]:
        """Return the result of each seed, or raise the error that stopped the run."""
        if self.error:
            raise self.error
        return self.results


class _UnscoredBlock(NamedTuple):
    """A block of consecutive rounds that has been run, with all that is needed to score it."""

    rounds: Ints
    data: Floats  # what defines each round's loss
    block: Block  # what the learner played
    recorded: Ints  # the indices of the rounds that get a row in the CSV files
    state: dict[str, np.ndarray] | None  # the columns of state.csv for those rounds


def run_single(
    experiment: Experiment, record: RowSink, progress: ProgressCallback
) -> list[SeedResult]:
    """Run every seed of one experiment, pass its rows to `record`, and return the results."""
    run = ActiveRun(experiment, record)
    run_seeds([run], progress)
    return run.results_or_raise()


def run_seeds(
    runs: Sequence[ActiveRun], progress: ProgressCallback, scratch: Path | None = None
) -> None:
    """Run every seed of every run, and store the results or the error in each `ActiveRun`.

    All runs finish one seed before any starts the next, so that consecutive runs with the same
    losses share them. An error stops only its own run. The processes of a sweep share S* through
    the directory `scratch`.
    """
    instance = None
    texts = {path: text for run in runs for path, text in run.experiment.source_texts.items()}
    # One thread: the matrices are small, and parallel jobs must not compete for cores.
    with threadpool_limits(1), GlobalRandom(), importing_from(texts):
        compile_plans = [CompilePlan(run.experiment) for run in runs]
        for seed in sorted({seed for run in runs for seed in run.experiment.seeds}):
            for run, compile_plan in zip(runs, compile_plans, strict=True):
                if run.error or seed not in run.experiment.seeds:
                    continue
                try:
                    run.before_seed()
                    sequence = _loss_sequence(run.experiment, seed)
                    if instance is None or instance.sequence != sequence:
                        instance = ProblemInstance(sequence, progress, scratch)
                    # For a built-in learner, `run_with_fallback` just calls `_run_seed`.
                    run_seed = functools.partial(_run_seed, run, seed, instance, progress)
                    run.results.append(compile_plan.run_with_fallback(run_seed, run.record))
                    run.after_seed()
                except (Exception, SystemExit) as error:
                    raise_if_preempted(error)
                    run.error = error


def _run_seed(
    run: ActiveRun,
    seed: int,
    instance: ProblemInstance,
    progress: ProgressCallback,
    record: RowSink,
    compile_check: CompileCheck | None,
) -> SeedResult:
    """Run one seed, pass its rows to `record`, and return its entry in summary.json.

    `compile_check` says how a custom learner's compiled code is checked. None runs it in Python.
    """
    experiment, timer = run.experiment, SeedTimer()
    solution = _find_comparator(run, instance, timer)
    simulation = _set_up_simulation(experiment, seed, instance, solution, compile_check)
    # This is a generator, so each block of rounds is scored before the next one is run.
    blocks = _run_rounds(experiment, simulation, progress)
    tracker = _score_rounds(blocks, experiment, simulation, instance, record, progress, timer)
    return summarise_seed(experiment, simulation, tracker, timer)


def _find_comparator(
    run: ActiveRun, instance: ProblemInstance, timer: SeedTimer
) -> HindsightSolution:
    """Find the comparator S* and the Lipschitz constant L before any round is run.

    For a loss that reacts to the learner, find only L, as if ∅ were always played.
    """
    adversary, spec = instance.sequence.adversary, _comparator_spec(run.experiment)
    searches = run.experiment.repeats if adversary.random or adversary.reacts else 1
    # If the searches for S* of all the seeds will take long, only the first seed tells the user.
    searches_to_announce = 0 if run.results else searches
    with timer.timing_hindsight():
        if adversary.reacts:
            return instance.measure_lipschitz(spec, searches_to_announce)
        return instance.comparator(spec, searches_to_announce).solution


def _set_up_simulation(
    experiment: Experiment,
    seed: int,
    instance: ProblemInstance,
    solution: HindsightSolution,
    compile_check: CompileCheck | None,
) -> Simulation:
    """Start the learner against this seed's losses and delays, with the L of `solution`."""
    algo, sequence = experiment.algo, instance.sequence
    history = table = None
    if sequence.adversary.reacts:
        history = History()
        sequence = replace(sequence, adversary=sequence.adversary.reacting_to(history))
    delays = Delays(experiment.schedule, experiment.delay, experiment.rounds, seed)
    # A bandit learner observes the loss itself, so a constant in the loss adds to its scale.
    lipschitz = solution.lipschitz_from_zero if algo.bandit else solution.lipschitz
    problem = make_problem(experiment, seed, lipschitz or math.nan, delays.mean_and_largest())
    problem = replace(problem, compile_check=compile_check)
    uses_table = algo.uses_all_subsets or instance.search_fills_table(_comparator_spec(experiment))
    if uses_table and not history:
        table = instance.table
    return Simulation(algo, problem, sequence, delays, table, history)


def _run_rounds(
    experiment: Experiment, simulation: Simulation, progress: ProgressCallback
) -> Iterator[_UnscoredBlock]:
    """Run the rounds one block at a time, as the caller asks for them, and yield each block."""
    with_delays = experiment.schedule.is_triggered
    recorder = StateRecorder(simulation, with_delays) if experiment.record_state else None
    for rounds, data in simulation.sequence.blocks(len(simulation.learner_state.point.p)):
        is_recorded = experiment.recorded_rounds.includes(rounds)
        callback = recorder.round_callback(is_recorded) if recorder else NO_CALLBACK
        block = simulation.run_block(rounds, data, callback)
        recorded = np.flatnonzero(is_recorded)
        state = recorder.take_columns(block, recorded) if recorder and len(recorded) else None
        yield _UnscoredBlock(rounds, data, block, recorded, state)
        progress(len(rounds), "")
    if simulation.adapter:
        simulation.adapter.finish()


def _score_rounds(
    blocks: Iterable[_UnscoredBlock],
    experiment: Experiment,
    simulation: Simulation,
    instance: ProblemInstance,
    record: RowSink,
    progress: ProgressCallback,
    timer: SeedTimer,
) -> RegretTracker:
    """Score each block against S*, pass the recorded rows to `record`, and return the totals."""
    seed, sequence = simulation.problem.seed, simulation.sequence
    if instance.sequence.adversary.reacts:
        # S* is the best set on the losses that occurred, so all rounds must be run first.
        blocks, instance = list(blocks), ProblemInstance(sequence, progress, None)
    with timer.timing_hindsight():
        comparator = instance.comparator(_comparator_spec(experiment))
        alpha, beta = _find_alpha_beta(experiment, sequence, progress)
        tracker = RegretTracker(seed, comparator, alpha, beta)
    for rounds, data, block, recorded, state in blocks:
        rows = tracker.score(rounds, data, block, recorded)._replace(state=state)
        if len(recorded):
            record(rows)
    sequence.adversary.check_consistency(
        seed, comparator.solution.total, tracker.comparator_loss, tracker.comparator_magnitude
    )
    return tracker


def _loss_sequence(experiment: Experiment, seed: int) -> LossSequence:
    """Return this seed's losses. Losses that are not random are the same for every seed."""
    adversary = experiment.adversary
    return LossSequence(adversary, experiment.rounds, seed if adversary.random else 0)


def _comparator_spec(experiment: Experiment) -> ComparatorSpec:
    """Return which comparator the experiment asks for, and whether L must be measured."""
    given = None if isinstance(experiment.comparator, str) else tuple(sorted(experiment.comparator))
    # A given L is checked against the measured one, unless that costs calls of a custom loss.
    may_measure = experiment.lipschitz == "auto" or not experiment.adversary.is_custom
    needs_lipschitz = may_measure and "lipschitz" not in experiment.algo.ignored_keys()
    every = experiment.comparator_every or experiment.rounds
    is_searched = given is None  # a search for S* measures L on the way, at little extra cost
    return ComparatorSpec(experiment.exact_up_to, every, given, needs_lipschitz or is_searched)


def make_problem(
    experiment: Experiment,
    seed: int,
    measured_lipschitz: float,
    mean_and_max_delay: tuple[float, int],
) -> Problem:
    """Return what a learner may know before round 1: n, T, L, its settings and the delays' size.

    `measured_lipschitz` is used only if the experiment has lipschitz=auto.
    """
    given, (mean_delay, max_delay) = experiment.lipschitz, mean_and_max_delay
    return Problem(
        n=experiment.adversary.size,
        rounds=experiment.rounds,
        lipschitz=measured_lipschitz if isinstance(given, str) else given,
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


def _find_alpha_beta(
    experiment: Experiment, sequence: LossSequence, progress: ProgressCallback
) -> tuple[float, float]:
    """Return α and β for the (α, β)-regret: each in closed form, measured, or as given."""
    alpha, beta = experiment.adversary.alpha_beta()
    if experiment.alpha != "auto":
        measured = experiment.alpha == "measure"
        alpha = measure_alpha(sequence, progress) if measured else float(experiment.alpha)
    if experiment.beta != "auto":
        measured = experiment.beta == "measure"
        beta = measure_beta(sequence, progress) if measured else float(experiment.beta)
    return alpha, beta
