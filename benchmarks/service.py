"""Compare the recipe of examples/service.py with two simpler ones, and measure memory growth."""

import numpy as np
import psutil

from examples import service
from nsm_bench import Learner
from nsm_bench.support.intervals import mean_and_half_width

VISITORS, SEEDS, PENALTY = 1500, 20, 10.0


def relative_earnings(recipe: str, seed: int) -> float:
    """Return what the recipe earns on the last third of the visitors, relative to the best set."""
    rng, earned = np.random.default_rng(seed), []
    learner = service.from_the_log(rng, seed)
    for _ in range(VISITORS):
        chosen, ticket = learner.ask()
        shown = service.within_budget(chosen, rng)
        if recipe == "refuse with a penalty":
            shown = shown if shown == chosen else set()
            learner.tell(ticket, service.outcome(shown, rng) if shown == chosen else PENALTY)
        elif recipe == "only learn what was shown":
            learner.forget(ticket)
            learner.learn(shown, service.outcome(shown, rng))
        else:
            service.report(learner, ticket, chosen, shown, service.outcome(shown, rng))
        earned.append(service.WORTH[list(shown)].sum())
    return float(np.mean(earned[-VISITORS // 3 :]) / np.sort(service.WORTH)[-5:].sum())


def memory_growth(algo: str, gives_feedback: bool) -> float:
    """Return how many megabytes a live learner gains in a million rounds, after a warm-up.

    Every ticket gets feedback if `gives_feedback` is true, and is forgotten otherwise.
    """
    learner, rng, before = Learner(algo, 10), np.random.default_rng(0), 0
    for t in range(1_010_000):
        chosen, ticket = learner.ask()
        if gives_feedback:
            learner.tell(ticket, len(chosen) + rng.normal())
        else:
            learner.forget(ticket)
        before = psutil.Process().memory_info().rss if t == 10_000 else before
    return float(psutil.Process().memory_info().rss - before) / 1e6


def main() -> None:
    for recipe in ("the example", "refuse with a penalty", "only learn what was shown"):
        mean, ci95 = mean_and_half_width([relative_earnings(recipe, s) for s in range(SEEDS)])
        print(f"{recipe:28}{mean:.1%} ± {ci95:.1%} of what the best five offers earn", flush=True)
    for algo, gives_feedback in (
        ("adaptive_bandit", True),
        ("adaptive_bandit", False),
        ("pairwise", True),
    ):
        tickets = "answered" if gives_feedback else "forgotten"
        print(f"{algo}, all tickets {tickets}: {memory_growth(algo, gives_feedback):+.1f} MB")
