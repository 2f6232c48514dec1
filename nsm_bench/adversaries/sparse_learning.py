"""The paper's experiment: each round is a new Gaussian regression with a planted support."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.adversaries import least_squares
from nsm_bench.adversaries.regularizers import Regularized
from nsm_bench.errors import InputError
from nsm_bench.game.losses import LossEvaluator
from nsm_bench.support.arrays import Bools, Floats, Ints
from nsm_bench.support.jit import jit_state, kernel
from nsm_bench.support.keys.kinds import FLAG, POSITIVE, integer, key, number
from nsm_bench.support.keys.limits import MAX_N, MAX_ROUNDS, MAX_SAMPLES

# With this many more samples than columns, a Gaussian design is safely well conditioned.
SPARE_SAMPLES = 10


class SparseLearning(Regularized):
    """Structured sparse learning on synthetic data.

    Each round draws a standard normal `samples` × n matrix A and y = A·x* + noise, where x* has k
    consecutive ones and is 0 elsewhere. With ℓ(x) = scale·‖Ax − y‖²/(2·samples),

        gain(S) = ℓ(0) − min {ℓ(x) : supp(x) ⊆ S},

    and the cost is a regularizer, by default lam·(max S − min S + 1).

    Parameters
    ----------
    n, samples : int
        The numbers of columns and of rows of A.
    k, start : int
        The number of ones in x*, and the index of the first.
    noise : float
        The standard deviation of the Gaussian noise in y.
    normalize : bool
        Whether ℓ is divided by 2·samples, as in the authors' code. The paper prints no such factor.
    scale : float
        A further factor on ℓ.
    move_every : int
        The number of rounds after which the support moves by k places; 0 means never.
    correlation : float
        ρ, where columns i and j of A have correlation ρ^|i − j|.

    See Also
    --------
    Regularized : The keys that choose the cost.

    References
    ----------
    Lin, Pacchiano, Yu and Jordan, "Online Nonsubmodular Minimization with Delayed Costs: From Full
    Information to Bandit Feedback", ICML 2022, Section 6.
    """

    n: int = key("the size of the ground set", integer(1, MAX_N))
    samples: int = key("rows of A in each round", integer(1, MAX_SAMPLES))
    k: int = key("consecutive ones in x*", integer(0, MAX_N))
    start: int = key("the index of the first one in x*", integer(0, MAX_N))
    noise: float = key("the standard deviation of the noise in y", number())
    normalize: bool = key("divide ‖Ax − y‖² by 2·samples", FLAG)
    scale: float = key("a further factor on ‖Ax − y‖²", POSITIVE)
    move_every: int = key(
        "shift the support by k places after this many rounds; 0 is never", integer(0, MAX_ROUNDS)
    )
    correlation: float = key("ρ: features i and j correlate by ρ^|i−j|", number(-0.999, 0.999))

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_at_most_n("k", self.k)
        if self.start + self.k > self.n:
            raise InputError(
                f"adversary.start={self.start} is not allowed: at most n − k = {self.n - self.k}."
            )

    def losses(self) -> LossEvaluator:
        regularizer = self.cost_function()
        if self._draws_gram_matrices:
            return least_squares.cholesky_losses(self.n, regularizer, self._weight)
        return least_squares.gram_schmidt_losses(self.n, self.samples, regularizer, self._weight)

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        """Return each round's Gram matrix of [A y] or, with few samples, the columns themselves."""
        model = LinearModel(self._support_starts(rounds), self.k, self.noise, self.correlation)
        if self._draws_gram_matrices:
            data = np.empty((len(rounds), self.n + 1, self.n + 1))
            _draw_gram_matrices(data, np.zeros(data.shape[1:]), self.samples, rng, model)
        else:
            data = rng.standard_normal((len(rounds), self.n + 1, self.samples))
            _apply_model(data, model)
        return data

    def tabulate_chain(self, data: Floats) -> tuple[Floats, Floats]:
        """Return costs and gains on the chain, or only on its two ends if samples ≤ n.

        In that case the whole ground set fits y exactly, so its gain is ℓ(0).
        """
        if self.samples > self.n:
            return super().tabulate_chain(data)
        costs, gains = np.zeros((2, len(data), 2))
        costs[:, 1] = self.cost_function().cost(np.arange(self.n), self.n)
        gains[:, 1] = self._weight * (data[:, -1] ** 2).sum(axis=1)
        return costs, gains

    def planted_support(self, rounds: Ints) -> Bools:
        offsets = np.arange(self.n) - self._support_starts(rounds)[:, None]
        return (offsets >= 0) & (offsets < self.k)

    @property
    def _weight(self) -> float:
        """The factor on ‖Ax − y‖² in ℓ."""
        return self.scale / (2 * self.samples if self.normalize else 1)

    @property
    def _draws_gram_matrices(self) -> bool:
        """Whether A is well enough conditioned for the faster `Cholesky` evaluator."""
        return self.samples >= self.n + SPARE_SAMPLES

    def _support_starts(self, rounds: Ints) -> Ints:
        """Return the index of the first one in x* in each round."""
        moves = (rounds - 1) // (self.move_every or MAX_ROUNDS)
        return (self.start + self.k * moves) % (self.n - self.k + 1)


@jit_state
class LinearModel(NamedTuple):
    """The model y = A·x* + noise for a block of rounds."""

    starts: Ints  # for each round, the index of the first of the k ones in x*
    k: int
    noise: float
    rho: float  # the correlation between neighbouring columns of A

    def make_design_and_target(self, columns: Floats, row: int) -> None:
        """Turn n + 1 independent standard normal vectors, in place, into A's columns and y."""
        n, length, start = len(columns) - 1, columns.shape[1], self.starts[row]
        fresh = sqrt(1 - self.rho * self.rho)
        if self.rho != 0:
            for i in range(1, n):
                for s in range(length):
                    columns[i, s] = self.rho * columns[i - 1, s] + fresh * columns[i, s]
        for s in range(length):
            columns[n, s] *= self.noise
            for i in range(start, start + self.k):
                columns[n, s] += columns[i, s]


@kernel
def _apply_model(data: Floats, model: LinearModel) -> None:
    """Turn each round's standard normal vectors in `data` into the columns of A and y."""
    for row in range(len(data)):
        model.make_design_and_target(data[row], row)


@kernel
def _draw_gram_matrices(
    data: Floats, columns: Floats, samples: int, rng: np.random.Generator, model: LinearModel
) -> None:
    """Fill `data` with each round's Gram matrix of [A y], without drawing `samples` rows.

    This is Bartlett's decomposition: in the basis that they generate, standard normal vectors form
    a triangle of independent entries. That basis preserves inner products, which are all that the
    gain needs. `columns` is working space, and must start as zeros.
    """
    size = len(columns)
    for row in range(len(data)):
        for i in range(size):
            for j in range(i):
                columns[i, j] = rng.standard_normal()
            columns[i, i] = sqrt(rng.chisquare(samples - i))
        model.make_design_and_target(columns, row)
        for i in range(size):
            for j in range(i + 1):
                product = 0.0
                for s in range(j + 1):
                    product += columns[i, s] * columns[j, s]
                data[row, i, j] = data[row, j, i] = product
