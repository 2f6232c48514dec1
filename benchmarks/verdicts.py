"""How often the leaderboard's verdicts are wrong, and how often they find a true gap."""

import tempfile
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.process import measure
from nsm_bench.studies.leaderboard.verdicts import comparisons
from nsm_bench.support.arrays import Floats

BOARDS, SIMULATED, SETTINGS, MARGIN = 20, 400, 36, 0.05
EQUALS = "algo=doagd,hedge,adaptive,dbagd,adaptive_bandit adversary=random_signs adversary.n=6"

Draw = Callable[[np.random.Generator, int], Floats]


def normal(rng: np.random.Generator, seeds: int) -> Floats:
    return rng.normal(1, 0.3, seeds)


def skewed(rng: np.random.Generator, seeds: int) -> Floats:
    return rng.exponential(1, seeds)


def stuck(rng: np.random.Generator, seeds: int) -> Floats:
    """On a tenth of the seeds, it has eleven times its usual regret."""
    return normal(rng, seeds) * np.where(rng.random(seeds) < 0.1, 5.5, 0.5)


def simulated(draw: Draw, ratio: float, seeds: int, gaps: int = SETTINGS) -> list[Counter[str]]:
    """For each board, its verdicts in the settings where the rival's mean is `ratio` times ours."""
    rng, boards = np.random.default_rng(0), []
    for _ in range(SIMULATED):
        ratios = [ratio] * gaps + [1] * (SETTINGS - gaps)
        finals = {
            setting: {"ours": draw(rng, seeds), "rival": factor * normal(rng, seeds)}
            for setting, factor in enumerate(ratios)
        }
        found = comparisons(finals, MARGIN)
        boards.append(Counter(found[s, "ours", "rival"]["verdict"] for s in range(gaps)))
    return boards


def real_board(board: int) -> Counter[str]:
    """Nothing can be learned about random signs, so all learners have the same mean regret."""
    with tempfile.TemporaryDirectory() as out:
        measure("leaderboard", *EQUALS.split(), "rounds=1000", f"seed={100 * board}", f"out={out}")
        return Counter(pd.read_csv(f"{out}/comparisons.csv").verdict)


def main() -> None:
    for seeds in (10, 30, 120):
        for draw in (normal, skewed, stuck):
            wrong = np.mean([b["win"] + b["loss"] > 0 for b in simulated(draw, 1, seeds)])
            found = [
                np.mean([b["win"] for b in simulated(draw, ratio, seeds, gaps=1)])
                for ratio in (1.5, 2)
            ]
            print(
                f"{seeds} seeds, {draw.__name__}: a false win in {wrong:.1%} of boards; a lone "
                f"gap of 1.5× is found in {found[0]:.0%}, and of 2× in {found[1]:.0%}"
            )
    boards = list(map(real_board, range(BOARDS)))
    with_a_win, total = sum(b["win"] > 0 for b in boards), sum(boards, Counter[str]())
    print(f"random_signs: a false win in {with_a_win} of {BOARDS} boards;", dict(total))
