"""The proposed learner. Replace it with yours, and name its class in conf/algo/ours.yaml."""

import numpy as np


class Centred:
    """DBAGD, with the loss minus its running mean in the importance-weighted estimate.

    `averaging` is the weight of the newest loss in that mean. With `centred` off and `pooled` on,
    this learner is DBAGD.
    """

    bandit, compiled = True, True

    def __init__(
        self, init, rounds, lipschitz, step_scale, averaging=0.01, centred=True, pooled=True
    ):
        self.x, self.mean, self.pooled = init, 0.0, pooled
        self.eta = step_scale / (lipschitz * rounds ** (2 / 3))
        self.averaging = averaging if centred else 0.0

    def step(self, t, g, play):
        # f_hat[i] estimates the loss of the chain's set A_i, up to a constant.
        i, f_hat = len(play.set), np.zeros(len(self.x) + 1)
        f_hat[i] = (play.loss - self.mean) / play.probabilities[i]
        g[play.order] = np.diff(f_hat)
        self.x = np.clip(self.x - self.eta * g, 0, 1)
        self.mean += self.averaging * (play.loss - self.mean)
