"""Play an experiment, seed by seed. Rows go to a callback, so memory stays flat."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from nsm_bench.experiment import Experiment
from nsm_bench.game.feedback import Bandit, FullInformation
from nsm_bench.game.hindsight import Progress, hindsight, measure_alpha, measure_beta
from nsm_bench.game.loop import Block, play_block
from nsm_bench.game.mailbox import Mailbox
from nsm_bench.game.problem import Problem, starting_point
from nsm_bench.game.schedule import delay_statistics
from nsm_bench.game.score import Rows, Scorekeeper
from nsm_bench.game.stream import Stream, generator


@dataclass(frozen=True)
class SeedResult:
    """One entry of "seeds" in summary.json."""

    seed: int
    regret: float
    expected_regret: float
    alpha_beta_regret: float
    estimation_error: float
    best_set: list[int]
    best_set_names: list[str] | None
    best_set_exact: bool
    final_set: list[int]
    final_set_names: list[str] | None
    eta: float | None
    mu: float | None
    lipschitz: float
    alpha: float
    beta: float
    seconds: dict[str, float]
    warnings: list[str]


def play_all(
    experiment: Experiment, record: Callable[[Rows], None], progress: Progress
) -> list[SeedResult]:
    # One thread: the matrices are small, and parallel jobs must not compete for cores.
    with threadpool_limits(1):
        return [play_seed(experiment, seed, record, progress) for seed in experiment.seeds]


def summarise(
    config: dict[str, Any], warnings: list[str], results: list[SeedResult]
) -> dict[str, Any]:
    seeds = [asdict(result) for result in results]
    warnings = warnings + [text for seed in seeds for text in seed.pop("warnings")]
    return {"config": config, "seeds": seeds, "warnings": list(dict.fromkeys(warnings))}


def play_seed(
    experiment: Experiment, seed: int, record: Callable[[Rows], None], progress: Progress
) -> SeedResult:
    algo, adversary, horizon = experiment.algo, experiment.adversary, experiment.rounds
    started = time.perf_counter()
    stream = Stream(adversary, horizon, seed)
    best_set, exact, true_lipschitz = hindsight(stream, experiment.exact_up_to, progress)
    alpha, beta = _alpha_beta(experiment, stream, progress)
    seconds = {"hindsight": time.perf_counter() - started, "loop": 0.0}

    delay_facts = delay_statistics(
        experiment.schedule, experiment.delay, horizon, generator(seed, "delays")
    )
    problem = problem_for(experiment, seed, true_lipschitz, delay_facts)
    player = algo.start(problem)
    channel = Bandit() if algo.bandit else FullInformation()
    mailbox = Mailbox(adversary.losses(), len(player.p), horizon)
    scorekeeper = Scorekeeper(adversary, seed, best_set, alpha, beta)
    delay_rng, draws = generator(seed, "delays"), generator(seed, "sampling")
    delivered = 0

    for rounds, data in stream.blocks(len(player.p)):
        delays = experiment.schedule.delays(rounds, experiment.delay, delay_rng)
        slots, arrival_rounds, arrival_slots = mailbox.post(rounds, delays, data)
        block = Block(
            first_round=int(rounds[0]),
            slots=slots,
            uniforms=draws.random(len(rounds)),
            arrival_rounds=arrival_rounds,
            arrival_slots=arrival_slots,
            played=np.zeros((len(rounds), problem.n), dtype=bool),
            loss=np.empty(len(rounds)),
            expected_loss=np.empty(len(rounds)),
            x=np.empty((len(rounds), problem.n)),
        )
        player = algo.make_room(player, int(rounds[-1]), len(arrival_slots))
        seconds["loop"] -= time.perf_counter()
        play_block(player, channel, mailbox.losses, mailbox.ledger, block)
        seconds["loop"] += time.perf_counter()
        delivered += len(arrival_slots)

        recorded = np.flatnonzero((rounds % experiment.record_every == 0) | (rounds == horizon))
        rows = scorekeeper.score(rounds, data, block, recorded)
        if len(recorded):
            record(rows)
        progress(len(rounds), "")

    eta, mu, names = algo.eta(problem), algo.mu(problem), adversary.element_names()
    final_set = np.flatnonzero(player.x > 0.5).tolist()
    warnings = []
    if mu and mu.at(horizon // 2 + 1) >= 1:
        warnings.append(
            "μ is at its cap of 1 in most rounds, so this run is pure exploration; "
            "lower algo.q or n, or raise rounds."
        )
    if not delivered:
        warnings.append("No feedback arrives within the horizon, so nothing is learned.")
    if not exact:
        warnings.append(
            f"S* is approximate because n={problem.n} is above exact_up_to="
            f"{experiment.exact_up_to}; the true regret may be higher."
        )
    return SeedResult(
        seed=seed,
        regret=float(rows.regret[-1]),
        expected_regret=float(rows.expected_regret[-1]),
        alpha_beta_regret=float(rows.alpha_beta_regret[-1]),
        estimation_error=float(rows.estimation_error[-1]),
        best_set=list(best_set),
        best_set_names=names and [names[j] for j in best_set],
        best_set_exact=exact,
        final_set=final_set,
        final_set_names=names and [names[j] for j in final_set],
        eta=eta.at(horizon) if eta else None,
        mu=mu.at(horizon) if mu else None,
        lipschitz=problem.lipschitz,
        alpha=alpha,
        beta=beta,
        seconds={**seconds, "total": time.perf_counter() - started},
        warnings=warnings,
    )


def problem_for(
    experiment: Experiment, seed: int, true_lipschitz: float, delay_facts: tuple[float, int]
) -> Problem:
    n, given = experiment.adversary.size, experiment.lipschitz
    mean_delay, max_delay = delay_facts
    return Problem(
        n=n,
        rounds=experiment.rounds,
        lipschitz=true_lipschitz if isinstance(given, str) else given,
        step_scale=experiment.step_scale,
        init=starting_point(experiment.init, n, generator(seed, "init")),
        mean_delay=mean_delay,
        max_delay=max_delay,
        gamma=experiment.schedule.growth,
        rng=generator(seed, "learner"),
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
