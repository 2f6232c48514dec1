"""Describe the outcome of a seed, and of a whole run, as summary.json records it."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from nsm_bench.config.experiment import Experiment
from nsm_bench.custom.base import CustomComponent
from nsm_bench.custom.gradient import custom_exploration_rate
from nsm_bench.game.algorithm import NO_RATE
from nsm_bench.game.regret import RegretRows, RegretTracker
from nsm_bench.game.sets.best_set import Set
from nsm_bench.game.simulation import Simulation
from nsm_bench.support.keys.settings import format_set

RowSink = Callable[[RegretRows], None]  # receives each block of recorded rows
SeedResult = dict[str, Any]  # one entry of "seeds"; see docs/reference/output-files.md

SLOW_STEP_SECONDS = 10  # seconds in a custom learner's `step`, above which compiling is suggested
MAX_LIPSCHITZ_RATIO = 20  # the paper's own experiment takes L about 2.6 times too small

NOTHING_ARRIVES = "No feedback arrives within the horizon, so nothing is learned."
PURE_EXPLORATION = (
    "μ is at its cap of 1 in most rounds, so this run is pure exploration; "
    "lower mu, algo.q or n, or raise rounds."
)


class SeedTimer:
    """Measures the time since a seed began, and the part spent on finding S*, L, α and β."""

    def __init__(self) -> None:
        self._started, self._hindsight = time.perf_counter(), 0.0

    @contextmanager
    def timing_hindsight(self) -> Iterator[None]:
        """Count the time of the block as "hindsight"."""
        started = time.perf_counter()
        yield
        self._hindsight += time.perf_counter() - started

    def seconds(self, simulation: Simulation) -> dict[str, float]:
        """Return the field "seconds" of the seed's result."""
        total = time.perf_counter() - self._started
        seconds = {"hindsight": self._hindsight, "loop": simulation.seconds, "total": total}
        return seconds | (
            {"step": simulation.adapter.seconds_in_step} if simulation.adapter else {}
        )


def summarise_seed(
    experiment: Experiment, simulation: Simulation, tracker: RegretTracker, timer: SeedTimer
) -> SeedResult:
    """Return a finished seed's entry in summary.json, with the warnings that concern it."""
    problem, solution, last = simulation.problem, tracker.comparator.solution, tracker.last_rows
    seconds = timer.seconds(simulation)
    algo, horizon, names = experiment.algo, problem.rounds, experiment.adversary.element_names()
    eta = algo.eta(problem)
    mu = custom_exploration_rate(simulation.learner_state) or algo.mu(problem)
    final_set = np.flatnonzero(simulation.learner_state.point.x > 0.5).tolist()
    warnings = list(simulation.adapter.warnings) if simulation.adapter else []
    only_explores = bool(mu.at(horizon // 2 + 1) >= 1)
    if only_explores:
        warnings.append(PURE_EXPLORATION)
    if not simulation.delivered:
        warnings.append(NOTHING_ARRIVES)
    is_mostly_a_constant = (solution.lipschitz_from_zero or 0) > 2 * (solution.lipschitz or 0)
    if simulation.bandit and mu != NO_RATE and is_mostly_a_constant:
        warnings.append(
            "The loss of the empty set is far from 0, which makes importance-weighted estimates "
            "noisy; subtract it from your loss."
        )
    steps_by_lipschitz = problem.eta is None and "lipschitz" not in algo.ignored_keys()
    if steps_by_lipschitz and MAX_LIPSCHITZ_RATIO * problem.lipschitz < (solution.lipschitz or 0):
        warnings.append(
            f"lipschitz={problem.lipschitz:g} is over {MAX_LIPSCHITZ_RATIO} times below the L that "
            "was measured, so the steps are far longer than the theorems'; set lipschitz=auto."
        )
    if not solution.exact:
        warnings.append(
            f"S* is approximate because n={problem.n} is above exact_up_to="
            f"{experiment.exact_up_to}; the true regret may be higher."
        )
    return {
        "seed": int(last.seed[-1]),
        "regret": float(last.regret[-1]),
        "expected_regret": float(last.expected_regret[-1]),
        "alpha_beta_regret": float(last.alpha_beta_regret[-1]),
        "estimation_error": float(last.estimation_error[-1]),
        "blind_rounds": tracker.blind_rounds,
        "blind_regret": tracker.blind_regret,
        "total_loss": tracker.total_loss,
        "blind_loss": tracker.blind_loss,
        "best_set": list(solution.sets[-1]),
        "best_set_names": names and [names[j] for j in solution.sets[-1]],
        "best_set_exact": solution.exact,
        "best_sets": _comparator_changes(solution.sets, experiment.comparator_every),
        "final_set": final_set,
        "final_set_names": names and [names[j] for j in final_set],
        "feedback": "bandit" if simulation.bandit else "full",
        "extra_queries": simulation.adapter.extra_queries if simulation.adapter else 0,
        "received_feedback": bool(simulation.delivered),
        "only_explores": only_explores,
        "lost_feedback": simulation.delays.lost,
        "mean_delay": simulation.delays.mean,
        "largest_delay": simulation.delays.largest,
        "evaluations_per_round": simulation.mean_evaluations(),
        "eta": None if eta == NO_RATE else eta.at(horizon),
        "mu": None if mu == NO_RATE else mu.at(horizon),
        "lipschitz": None if math.isnan(problem.lipschitz) else problem.lipschitz,
        "alpha": tracker.alpha,
        "beta": tracker.beta,
        "in_python": bool(simulation.adapter and not simulation.adapter.is_compiled),
        "seconds": seconds,
        "warnings": warnings,
    }


def _comparator_changes(sets: tuple[Set, ...], every: int) -> dict[int, str] | None:
    """Return each round in which the comparator changes, with the new set, or None if it is fixed.

    `sets` has one comparator for each segment of `every` rounds.
    """
    if not every:
        return None
    return {i * every + 1: format_set(S) for i, S in enumerate(sets) if not i or sets[i - 1] != S}


def _advice_to_compile(experiment: Experiment, seeds: list[SeedResult]) -> list[str]:
    """Return the advice to set compiled = True, if a slow custom learner could gain from it."""
    algo, first = experiment.algo, seeds[0]
    if not isinstance(algo, CustomComponent) or hasattr(algo.target, "compiled"):
        return []
    usual_evaluations = 1 if first.get("feedback") == "bandit" else experiment.adversary.size + 1
    # Compiled code cannot make queries of its own.
    makes_extra_queries = first.get("evaluations_per_round", 0) > usual_evaluations
    is_slow = sum(seed["seconds"].get("step", 0) for seed in seeds) > SLOW_STEP_SECONDS
    if is_slow and not makes_extra_queries:
        return [
            f"{algo.label}.step took over {SLOW_STEP_SECONDS} s. "
            "With compiled = True in its class, it may be many times faster."
        ]
    return []


def summarise_run(
    experiment: Experiment, config: dict[str, Any], warnings: list[str], results: list[SeedResult]
) -> dict[str, Any]:
    """Return the fields of summary.json that do not depend on files: config, seeds and warnings.

    The seeds' warnings are moved to the run's list, after the config's `warnings`.
    """
    seeds = [dict(result) for result in results]
    warnings = warnings + [text for seed in seeds for text in seed.pop("warnings", [])]
    warnings += _advice_to_compile(experiment, seeds)
    columns: dict[str, Any] = {}
    inputs: dict[str, Any] = {}
    for component in experiment.components:
        columns |= component.used_columns()
        inputs |= component.input_description()
    return {
        "config": config,
        "ignored": sorted(experiment.ignored_keys()),
        "loss_reacts": experiment.adversary.reacts,
        "play_triggers_delay": experiment.schedule.is_triggered,
        "columns": columns,
        "read": inputs,
        "elements": experiment.adversary.element_names(),
        "seeds": seeds,
        "warnings": list(dict.fromkeys(warnings)),
    }
