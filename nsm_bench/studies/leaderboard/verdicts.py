"""Who beat whom. Runs with the same seed face the same losses, so differences are paired."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import numpy as np
from scipy.stats import false_discovery_control

from nsm_bench.support.arrays import Floats
from nsm_bench.support.intervals import ROUNDING, mean_and_half_width, p_value

LEVEL = 0.05

AnyArena = TypeVar("AnyArena", bound=Hashable)
# For each setting and kind of feedback, each learner's final expected regret by seed.
Finals = Mapping[AnyArena, Mapping[str, Floats]]


def _gap(own: Floats, other: Floats) -> Floats:
    return np.where(np.abs(own - other) > ROUNDING * (np.abs(own) + np.abs(other)), own - other, 0)


def comparisons(
    finals: Finals[AnyArena], margin: float
) -> dict[tuple[AnyArena, str, str], dict[str, Any]]:
    """Every pair of learners in every arena, both ways round.

    Benjamini and Yekutieli's correction holds however the comparisons depend on each other.
    """
    pairs = [(c, a, b) for c in finals for a, b in itertools.combinations(finals[c], 2)]
    gaps = [_gap(finals[c][a], finals[c][b]) for c, a, b in pairs]
    plain = list(map(p_value, gaps))
    found: dict[tuple[AnyArena, str, str], dict[str, Any]] = {}
    for (c, a, b), gap, p, corrected in zip(
        pairs, gaps, plain, false_discovery_control(plain, method="by"), strict=True
    ):
        mean, ci95 = mean_and_half_width(gap)
        negligible = margin * max(abs(finals[c][a].mean()), abs(finals[c][b].mean()))
        for key, difference in (((c, a, b), mean), ((c, b, a), -mean)):
            verdict = _verdict(difference, ci95, corrected, negligible)
            found[key] = {"difference": difference, "ci95": ci95, "p": p}
            found[key] |= {"p_corrected": float(corrected), "verdict": verdict}
    return found


def _verdict(difference: float, ci95: float, p: float, negligible: float) -> str:
    if abs(difference) + ci95 <= negligible:
        return "tie"
    if p < LEVEL:
        return "win" if difference < 0 else "loss"
    return "open"


def is_by_the_start(comparison: Mapping[str, Any], blind: Floats, rivals_blind: Floats) -> bool:
    """Whether more than half of a win or a loss arose before any feedback had arrived."""
    if comparison["verdict"] not in ("win", "loss"):
        return False
    return bool((blind - rivals_blind).mean() / comparison["difference"] > 0.5)


def scores(finals: Finals[AnyArena]) -> dict[str, tuple[float, float]]:
    """The percentage of duels won, and its interval over seeds.

    A duel is one seed of one arena against one other learner. A draw counts half.
    """
    duels = defaultdict(list)
    for learners in finals.values():
        for a, b in itertools.permutations(learners, 2):
            duels[a].append(50 - 50 * np.sign(_gap(learners[a], learners[b])))
    return {algo: mean_and_half_width(_by_seed(own)) for algo, own in duels.items()}


def _by_seed(duels: list[Floats]) -> Floats:
    """Each seed's score. An arena with fewer seeds weighs the same, so its seeds weigh more."""
    seeds = max(map(len, duels))
    by_seed = np.zeros(seeds)
    for points in duels:
        by_seed += points.mean()
        by_seed[: len(points)] += (points - points.mean()) * seeds / len(points)
    return by_seed / len(duels)
