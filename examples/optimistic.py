"""An optimistic learner under delay, on Bayesian A-optimal design. From this folder:

python -m nsm_bench -m algo=doagd,optimistic.Optimistic adversary=optimistic.Design adversary.n=6 \\
    delay=100 rounds=3000 record_state=true out=results/design
python -m nsm_bench plot results/design --state
"""

import numpy as np

import nsm_bench


class Optimistic:
    """DOAGD that plays as if each gradient in transit had arrived and equalled the last one."""

    def __init__(self, init, rounds, lipschitz, step_scale, optimism=1.0):
        self.x = self.settled = init
        self.rate = step_scale * np.sqrt(len(init) / rounds) / lipschitz
        self.optimism, self.last = optimism, np.zeros(len(init))

    def begin_round(self, t, in_transit):
        hint = self.optimism * (in_transit + 1) * self.last  # this round's gradient is missing too
        self.x = np.clip(self.settled - self.rate * hint, 0, 1)

    def step(self, t, g):
        self.settled, self.last = np.clip(self.settled - self.rate * g, 0, 1), g

    def diagnostics(self):
        """Report how far the point played is from DOAGD's. It becomes a column of state.csv."""
        return {"leap": np.linalg.norm(self.x - self.settled)}


class Design:
    """Which experiments to pay for, to learn θ ~ N(0, I) from y_j = ⟨a_j, θ⟩ + noise.

    The gain is the drop in the trace of θ's covariance. The noise of each experiment drifts.
    """

    vectorized = True

    def __init__(self, n, price=0.3, period=1000):
        a = np.random.default_rng(0).normal(size=(n, 3))
        self.information = a[:, :, None] * a[:, None, :]
        self.price, self.period, self.phases = price, period, np.arange(n)

    def __call__(self, t, sets):
        precisions = 1 + 0.9 * np.sin(2 * np.pi * t / self.period + self.phases)
        posterior = np.eye(3) + np.tensordot(sets * precisions, self.information, 1)
        variance = np.trace(np.linalg.inv(posterior), axis1=1, axis2=2)
        return self.price * sets.sum(axis=1), 3 - variance


if __name__ == "__main__":
    for learner in ("doagd", Optimistic):
        frame = nsm_bench.run(learner, {"name": Design, "n": 6}, delay=100, rounds=3000)
        print(getattr(learner, "__name__", learner), frame.regret.iloc[-1])
