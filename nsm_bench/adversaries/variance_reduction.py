"""The paper's batch Bayesian optimisation example: which points, or sensors, to observe?"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.adversaries.regularizers import Regularized, Regularizer
from nsm_bench.adversaries.sampled_table import SampledTable
from nsm_bench.game.losses import incremental_losses
from nsm_bench.game.sets.walk import Walk
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import copy_into
from nsm_bench.support.keys.kinds import POSITIVE, declared_keys, integer, key, number
from nsm_bench.support.keys.limits import MAX_N


@incremental_losses
class VarianceReductionLosses(NamedTuple):
    """The evaluator for `VarianceReduction`, which conditions on one point at a time.

    Observing a point lowers the posterior covariance by v·vᵀ for some vector v.
    """

    data: Floats  # data[slot, :n] is K; data[slot, n] is w
    members: Ints
    regularizer: Regularizer
    noise_variance: float
    gains: Floats  # gains[size] is the gain of members[:size]
    drops: Floats  # drops[i] is the vector v of members[i]

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        """Return the cost and gain of members[:size], by conditioning on the newest point."""
        if size == 0:
            return 0.0, 0.0
        n, point, v = len(self.members), self.members[size - 1], self.drops[size - 1]
        copy_into(self.data[slot, point], v)
        for earlier in range(size - 1):
            shared = self.drops[earlier, point]
            for i in range(n):
                v[i] -= shared * self.drops[earlier, i]
        scale = 1 / sqrt(max(v[point], 0.0) + self.noise_variance)
        gain = self.gains[size - 1]
        for i in range(n):
            v[i] *= scale
            gain += self.data[slot, n, i] * v[i] * v[i]
        self.gains[size] = gain
        return self.regularizer.cost(self.members, size), gain


class VarianceReduction(SampledTable):
    """Choose the points of a Gaussian process whose observation most reduces its variance.

    The cost is a regularizer, and the gain is the weighted drop in posterior variance:

        gain(S) = Σ_i w_i·K_iS (K_SS + σ²I)⁻¹ K_Si.

    Without a table, K is an RBF kernel on a grid over [0, 1], and each round draws w uniformly from
    the simplex. With a table of sensor readings, K is the second-moment matrix of the round's rows,
    and w_i = 1/n.

    Parameters
    ----------
    n : int
        The number of grid points, if there is no table.
    length_scale : float
        The length scale of the RBF kernel, if there is no table.
    noise : float
        σ, the standard deviation of an observation's noise.

    See Also
    --------
    SampledTable : The keys that choose the table, each round's rows and the regularizer.

    References
    ----------
    Lin, Pacchiano, Yu and Jordan, ICML 2022: the batch Bayesian optimisation example in Section
    3.1.
    """

    n: int = key("the size of the ground set, without a table", integer(1, MAX_N))
    length_scale: float = key("the RBF kernel's length scale, without a table", POSITIVE)
    noise: float = key("σ, the standard deviation of an observation's noise", number(1e-4))

    @property
    def size(self) -> int:
        return len(self.table().names) if self.file else self.n

    @property
    def additive(self) -> bool:  # type: ignore[override]
        """Whether the loss is additive: without a table K is fixed, and the gain linear in w."""
        return not self.file

    def total_losses(self, summed_data: Floats, walk: Walk) -> Floats:
        """Return each set's total loss: the number of rounds times its loss at the mean w."""
        rounds = summed_data[0, 0]  # K has ones on its diagonal
        return np.asarray(rounds * super().total_losses(summed_data / rounds, walk))

    def element_names(self) -> list[str] | None:
        return self.table().names if self.file else None

    def ignored_keys(self) -> set[str]:
        synthetic_only = ("n", "length_scale")
        table_only = {*declared_keys(SampledTable)} - {*declared_keys(Regularized), "path"}
        unused = synthetic_only if self.file else table_only
        return super().ignored_keys() | {f"adversary.{name}" for name in unused}

    def losses(self) -> Any:
        n = self.size
        return VarianceReductionLosses(
            data=np.empty((0, n + 1, n)),
            members=np.zeros(n, dtype=np.int64),
            regularizer=self.cost_function(),
            noise_variance=self.noise**2,
            gains=np.zeros(n + 1),
            drops=np.zeros((n, n)),
        )

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        n = self.size
        data = np.empty((len(rounds), n + 1, n))
        if self.file:
            readings = self.draw_batches(rounds, rng)
            data[:, :n] = readings.transpose(0, 2, 1) @ readings / self.samples
            data[:, n] = 1 / n
        else:
            grid = np.linspace(0, 1, n)
            data[:, :n] = np.exp(-0.5 * ((grid[:, None] - grid) / self.length_scale) ** 2)
            weights = rng.standard_exponential((len(rounds), n))
            data[:, n] = weights / weights.sum(axis=1, keepdims=True)
        return data
