"""Measure how often the leaderboard's verdicts are wrong, and how often they find a true gap.

`normal`, `skewed` and `stuck` draw simulated final regrets with a mean of 1.
"""

import tempfile
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.process import measure
from nsm_bench.studies.leaderboard.verdicts import compare_all_pairs
from nsm_bench.support.arrays import Floats

REAL_BOARDS, SIMULATED_BOARDS, SETTINGS, MARGIN = 20, 400, 36, 0.05
EQUAL_LEARNERS = (
    "algo=doagd,hedge,adaptive,dbagd,adaptive_bandit adversary=random_signs adversary.n=6"
)

Draw = Callable[[np.random.Generator, int], Floats]


def normal(rng: np.random.Generator, seeds: int) -> Floats:
    return rng.normal(1, 0.3, seeds)


def skewed(rng: np.random.Generator, seeds: int) -> Floats:
    return rng.exponential(1, seeds)


def stuck(rng: np.random.Generator, seeds: int) -> Floats:
    """Draw the regrets of a learner that does eleven times worse on a tenth of the seeds."""
    return normal(rng, seeds) * np.where(rng.random(seeds) < 0.1, 5.5, 0.5)


def simulate_verdicts(
    draw: Draw, ratio: float, seeds: int, gaps: int = SETTINGS
) -> list[Counter[str]]:
    """Return the counts of our verdicts against a baseline, for each simulated leaderboard.

    In the first `gaps` settings, the baseline's mean regret is `ratio` times ours, and only these
    are counted. In the others, the means are equal.
    """
    rng, boards = np.random.default_rng(0), []
    for _ in range(SIMULATED_BOARDS):
        ratios = [ratio] * gaps + [1] * (SETTINGS - gaps)
        finals = {
            setting: {"ours": draw(rng, seeds), "baseline": factor * normal(rng, seeds)}
            for setting, factor in enumerate(ratios)
        }
        found = compare_all_pairs(finals, MARGIN)
        boards.append(Counter(found[s, "ours", "baseline"]["verdict"] for s in range(gaps)))
    return boards


def run_leaderboard(board: int) -> Counter[str]:
    """Run a real leaderboard on random signs, and return the counts of its verdicts.

    Nothing can be learned there, so all learners have the same mean regret and any win is false.
    """
    with tempfile.TemporaryDirectory() as out:
        measure(
            "leaderboard",
            *EQUAL_LEARNERS.split(),
            "rounds=1000",
            f"seed={100 * board}",
            f"out={out}",
        )
        return Counter(pd.read_csv(f"{out}/comparisons.csv").verdict)


def main() -> None:
    for seeds in (10, 30, 120):
        for draw in (normal, skewed, stuck):
            wrong = np.mean([b["win"] + b["loss"] > 0 for b in simulate_verdicts(draw, 1, seeds)])
            found = [
                np.mean([b["win"] for b in simulate_verdicts(draw, ratio, seeds, gaps=1)])
                for ratio in (1.5, 2)
            ]
            print(
                f"{seeds} seeds, {draw.__name__}: a false win in {wrong:.1%} of leaderboards; "
                f"a single gap of 1.5× is found in {found[0]:.0%}, and of 2× in {found[1]:.0%}"
            )
    boards = list(map(run_leaderboard, range(REAL_BOARDS)))
    with_a_win, total = sum(b["win"] > 0 for b in boards), sum(boards, Counter[str]())
    print(f"random_signs: a false win in {with_a_win} of {REAL_BOARDS} leaderboards;", dict(total))
