"""The facts a learner may be tuned with."""

from dataclasses import dataclass

import numpy as np

from nsm_bench.arrays import Floats


@dataclass(frozen=True)
class Problem:
    """What may be known before the first round. A player gets only what its `start` hands on."""

    n: int
    rounds: int
    lipschitz: float
    step_scale: float
    init: Floats
    seed: int
    delay: int  # as configured
    mean_delay: float
    max_delay: int
    gamma: float  # the delays grow like t^gamma
    rng: np.random.Generator


def starting_point(
    init: str | float | tuple[float, ...], n: int, rng: np.random.Generator
) -> Floats:
    return rng.random(n) if isinstance(init, str) else np.full(n, init, dtype=float)
