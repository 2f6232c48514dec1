"""The 25 pseudo-Boolean functions of IOHprofiler (Doerr et al. 2020). Needs `pip install ioh`.

python -m nsm_bench leaderboard suite=others.yaml
"""

import functools

import ioh
import numpy as np


@functools.lru_cache(maxsize=64)
def all_losses(function, instance, n):
    """By bit mask: how far each set falls short of the best, in standard deviations over all sets.

    Bits are flipped so that the even elements are a best set. Naming that set as the comparator
    saves a search for S* in every round, and leaves ∅ nothing special.
    """
    problem = ioh.get_problem(function, instance, n, ioh.ProblemClass.PBO)
    masks = np.arange(2**n)
    values = np.array(problem((masks[:, None] >> np.arange(n) & 1).tolist()))
    even = sum(1 << j for j in range(0, n, 2))
    return ((values.max() - values) / values.std())[masks ^ even ^ values.argmax()]


class PBO:
    vectorized = True

    def __init__(self, n, seed, function=1, noise=0.0):
        instance = 51 + seed % 50  # these instances shuffle the elements
        self.losses, self.bits = all_losses(function, instance, n), 1 << np.arange(n)
        self.noise = noise * np.random.default_rng(seed).standard_normal(10**5)

    def __call__(self, t, sets):
        return self.losses[sets @ self.bits] + self.noise[t % len(self.noise)]
