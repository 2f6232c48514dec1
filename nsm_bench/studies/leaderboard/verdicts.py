"""Test which learner beats which. Runs with one seed face the same losses, so tests are paired."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import numpy as np
from scipy.stats import false_discovery_control

from nsm_bench.support.arrays import Floats
from nsm_bench.support.intervals import ROUNDING_TOLERANCE, mean_and_half_width, p_value

LEVEL = 0.05  # the false discovery rate

Group = TypeVar("Group", bound=Hashable)
# For each group (a setting and a kind of feedback), each learner's final expected regret by seed.
Finals = Mapping[Group, Mapping[str, Floats]]


def _difference(first: Floats, second: Floats) -> Floats:
    """Return `first` minus `second`, with differences of the size of rounding errors set to 0."""
    gap = first - second
    return np.where(np.abs(gap) > ROUNDING_TOLERANCE * (np.abs(first) + np.abs(second)), gap, 0)


def compare_all_pairs(
    finals: Finals[Group], margin: float
) -> dict[tuple[Group, str, str], dict[str, Any]]:
    """Compare every pair of learners in every group, in both orders.

    Return the columns of comparisons.csv, keyed by group, learner and opponent. Two learners tie if
    their difference is shown to be within `margin` times the larger mean. The p-values get
    Benjamini and Yekutieli's correction, which holds however the comparisons depend on each other.
    """
    pairs = [(group, a, b) for group in finals for a, b in itertools.combinations(finals[group], 2)]
    gaps = [_difference(finals[group][a], finals[group][b]) for group, a, b in pairs]
    p_values = list(map(p_value, gaps))
    rows: dict[tuple[Group, str, str], dict[str, Any]] = {}
    adjusted = false_discovery_control(p_values, method="by")
    for (group, a, b), gap, p, corrected in zip(pairs, gaps, p_values, adjusted, strict=True):
        mean, ci95 = mean_and_half_width(gap)
        negligible = margin * max(abs(finals[group][a].mean()), abs(finals[group][b].mean()))
        for key, difference in (((group, a, b), mean), ((group, b, a), -mean)):
            verdict = _verdict(difference, ci95, corrected, negligible)
            rows[key] = {"difference": difference, "ci95": ci95, "p": p}
            rows[key] |= {"p_corrected": float(corrected), "verdict": verdict}
    return rows


def _verdict(difference: float, ci95: float, p: float, negligible: float) -> str:
    """Return "tie", "win", "loss" or "open" (inconclusive) for a mean difference in regret.

    It is a tie if the whole 95% interval lies within ±`negligible`.
    """
    if abs(difference) + ci95 <= negligible:
        return "tie"
    if p < LEVEL:
        return "win" if difference < 0 else "loss"
    return "open"


def arose_before_feedback(row: Mapping[str, Any], early: Floats, opponent_early: Floats) -> bool:
    """Return whether more than half of a win or a loss arose before any feedback had arrived.

    `row` is the comparison, and the arrays hold each learner's regret up to then, by seed.
    """
    if row["verdict"] not in ("win", "loss"):
        return False
    return bool((early - opponent_early).mean() / row["difference"] > 0.5)


def scores(finals: Finals[Group]) -> dict[str, tuple[float, float]]:
    """Return the percentage of duels that each learner won, and its 95% half-width over seeds.

    A duel compares two learners on one seed of one group. A draw counts as half a win.
    """
    duels = defaultdict(list)
    for learners in finals.values():
        for a, b in itertools.permutations(learners, 2):
            duels[a].append(50 - 50 * np.sign(_difference(learners[a], learners[b])))
    return {algo: mean_and_half_width(_by_seed(points)) for algo, points in duels.items()}


def _by_seed(duels: list[Floats]) -> Floats:
    """Average a learner's duels into one score per seed.

    A group with fewer seeds has the same weight as any other, so each of its seeds weighs more.
    """
    seeds = max(map(len, duels))
    by_seed = np.zeros(seeds)
    for points in duels:
        by_seed += points.mean()
        by_seed[: len(points)] += (points - points.mean()) * seeds / len(points)
    return by_seed / len(duels)
