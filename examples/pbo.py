"""The 25 pseudo-Boolean functions of IOHprofiler (Doerr et al. 2020). Needs `pip install ioh`.

python -m nsm_bench leaderboard suite=others.yaml
"""

import functools

import ioh
import numpy as np


@functools.lru_cache(maxsize=64)
def all_losses(function, instance, n):
    """Return each set's gap to the best set in standard deviations, indexed by bit mask.

    Bits are flipped so that the even elements form a best set. Naming that set as the comparator
    saves the search for S*, and the empty set has no special role.
    """
    problem = ioh.get_problem(function, instance, n, ioh.ProblemClass.PBO)
    masks = np.arange(2**n)
    values = np.array(problem((masks[:, None] >> np.arange(n) & 1).tolist()))
    even = sum(1 << j for j in range(0, n, 2))
    return ((values.max() - values) / values.std())[masks ^ even ^ values.argmax()]


class PBO:
    """One function of the suite as a loss, on an instance that the seed chooses, plus noise."""

    vectorized = True

    def __init__(self, n, seed, function=1, noise=0.0):
        instance = 51 + seed % 50  # these instances shuffle the elements
        self.losses, self.bits = all_losses(function, instance, n), 1 << np.arange(n)
        self.noise = noise * np.random.default_rng(seed).standard_normal(10**5)

    def __call__(self, t, sets):
        return self.losses[sets @ self.bits] + self.noise[t % len(self.noise)]
