"""A loop around a live learner, and two learners of a user's. The stored learners came from it.

It uses only what the first release offered, so it runs against every release.
"""

import numpy as np

N, DELAY, SAVED_AFTER, ROUNDS = 4, 5, 60, 120
PRICES = np.array([-0.2, 0.15, -0.1, 0.1]) + 0.3 * np.random.default_rng(0).normal(size=(999, N))


class Acts:
    bandit = True

    def __init__(self, n, rng):
        self.total, self.rng = np.zeros(n), rng

    def act(self, t):
        return np.flatnonzero(self.total < self.rng.normal(size=len(self.total)))

    def observe(self, t, played, loss):
        self.total[sorted(played)] += loss


class Steps:
    def __init__(self, init, rate=0.03):
        self.x, self.rate = init, rate

    def step(self, t, g):
        self.x = np.clip(self.x - self.rate * g, 0, 1)


class BanditSteps(Steps):
    bandit = True


def serve(learner, waiting, rounds):
    """Returns the sets played. Every third round tells nothing, and the next one catches up."""
    sets = []
    for t in rounds:
        S, ticket = learner.ask()
        sets.append(sorted(S))
        waiting.append((t, S, ticket))
        while len(waiting) > DELAY and t % 3:
            s, played, ticket = waiting.pop(t % 2)

            def f(A, s=s):
                return float(PRICES[s, sorted(A)].sum() + 0.2 * (0 in A and 2 in A))

            learner.tell(ticket, f(played) if learner.bandit else f)
    return sets
