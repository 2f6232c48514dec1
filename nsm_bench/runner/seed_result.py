"""What a seed came to, as summary.json records it."""

import math
from typing import Any

import numpy as np

from nsm_bench.config.experiment import Experiment
from nsm_bench.custom.base import CustomComponent
from nsm_bench.custom.gradient import custom_mu
from nsm_bench.game.algorithm import NO_RATE, Problem
from nsm_bench.game.hindsight import HindsightSolution
from nsm_bench.game.regret import RegretRows, RegretTracker
from nsm_bench.game.sets.best_set import Set
from nsm_bench.game.simulation import Simulation
from nsm_bench.support.keys.settings import format_set

SeedResult = dict[str, Any]  # one entry of "seeds"; docs/reference.md explains the fields

LONG_IN_STEP = 10  # seconds
FAR_BELOW = 20  # the paper's own experiment takes L about 2.6 times too small

NOTHING_ARRIVES = "No feedback arrives within the horizon, so nothing is learned."
PURE_EXPLORATION = (
    "μ is at its cap of 1 in most rounds, so this run is pure exploration; "
    "lower mu, algo.q or n, or raise rounds."
)


def seed_result(
    experiment: Experiment,
    problem: Problem,
    solution: HindsightSolution,
    simulation: Simulation,
    tracker: RegretTracker,
    last: RegretRows,
    seconds: dict[str, float],
) -> SeedResult:
    algo, horizon, names = experiment.algo, problem.rounds, experiment.adversary.element_names()
    eta, mu = algo.eta(problem), custom_mu(simulation.learner_state) or algo.mu(problem)
    final_set = np.flatnonzero(simulation.learner_state.point.x > 0.5).tolist()
    warnings = list(simulation.own.warnings) if simulation.own else []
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
    if steps_by_lipschitz and FAR_BELOW * problem.lipschitz < (solution.lipschitz or 0):
        warnings.append(
            f"lipschitz={problem.lipschitz:g} is over {FAR_BELOW} times below the L that was "
            "measured, so the steps are far longer than the theorems'; set lipschitz=auto."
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
        "best_sets": _changes(solution.sets, experiment.comparator_every),
        "final_set": final_set,
        "final_set_names": names and [names[j] for j in final_set],
        "feedback": "bandit" if simulation.bandit else "full",
        "extra_queries": simulation.own.extra_queries if simulation.own else 0,
        "received_feedback": bool(simulation.delivered),
        "only_explores": only_explores,
        "lost_feedback": simulation.delays.lost,
        "mean_delay": simulation.delays.mean,
        "largest_delay": simulation.delays.largest,
        "evaluations_per_round": simulation.evaluations(),
        "eta": None if eta == NO_RATE else eta.at(horizon),
        "mu": None if mu == NO_RATE else mu.at(horizon),
        "lipschitz": None if math.isnan(problem.lipschitz) else problem.lipschitz,
        "alpha": tracker.alpha,
        "beta": tracker.beta,
        "in_python": bool(simulation.own and not simulation.own.is_compiled),
        "seconds": seconds | ({"step": simulation.own.seconds_in_step} if simulation.own else {}),
        "warnings": warnings,
    }


def _changes(sets: tuple[Set, ...], every: int) -> dict[int, str] | None:
    if not every:
        return None
    return {i * every + 1: format_set(S) for i, S in enumerate(sets) if not i or sets[i - 1] != S}


def _advice_to_compile(experiment: Experiment, seeds: list[SeedResult]) -> list[str]:
    algo, first = experiment.algo, seeds[0]
    chain = 1 if first.get("feedback") == "bandit" else experiment.adversary.size + 1
    asks = first.get("evaluations_per_round", 0) > chain  # which compiled code cannot
    is_slow = sum(seed["seconds"].get("step", 0) for seed in seeds) > LONG_IN_STEP
    if (
        is_slow
        and not asks
        and isinstance(algo, CustomComponent)
        and not hasattr(algo.target, "compiled")
    ):
        return [
            f"{algo.label}.step took over {LONG_IN_STEP} s. "
            "With compiled = True in its class, it may be many times faster."
        ]
    return []


def summarise(
    experiment: Experiment, config: dict[str, Any], warnings: list[str], results: list[SeedResult]
) -> dict[str, Any]:
    seeds = [dict(result) for result in results]
    warnings = warnings + [text for seed in seeds for text in seed.pop("warnings", [])]
    warnings += _advice_to_compile(experiment, seeds)
    columns = {use: name for part in experiment.parts for use, name in part.used_columns().items()}
    return {
        "config": config,
        "ignored": sorted(experiment.ignored_keys()),
        "loss_reacts": experiment.adversary.reacts,
        "play_triggers_delay": experiment.schedule.is_triggered,
        "columns": columns,
        "read": {
            name: fact
            for part in experiment.parts
            for name, fact in part.input_description().items()
        },
        "elements": experiment.adversary.element_names(),
        "seeds": seeds,
        "warnings": list(dict.fromkeys(warnings)),
    }
