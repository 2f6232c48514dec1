"""The paper's experiment: each round is a fresh Gaussian regression with a planted support."""

from math import sqrt

import numpy as np

from nsm_bench.adversaries import least_squares
from nsm_bench.adversaries.regularizers import Regularized
from nsm_bench.errors import InputError
from nsm_bench.game.losses import LossEvaluator
from nsm_bench.support.arrays import Bools, Floats, Ints
from nsm_bench.support.jit import inlined, kernel
from nsm_bench.support.keys.kinds import FLAG, POSITIVE, integer, key, number
from nsm_bench.support.keys.limits import MAX_N, MAX_ROUNDS, MAX_SAMPLES

# With this many more samples than columns, a Gaussian design is safely well conditioned.
SPARE_SAMPLES = 10


class SparseLearning(Regularized):
    n: int = key("the size of the ground set", integer(1, MAX_N))
    samples: int = key("rows of A in each round", integer(1, MAX_SAMPLES))
    k: int = key("consecutive ones in x*", integer(0, MAX_N))
    start: int = key("the index of the first of them", integer(0, MAX_N))
    noise: float = key("the standard deviation of the noise in y", number())
    normalize: bool = key("divide ‖Ax − y‖² by 2·samples", FLAG)
    scale: float = key("a further factor on ‖Ax − y‖²", POSITIVE)
    move_every: int = key(
        "shift the support by k places after this many rounds; 0 is never", integer(0, MAX_ROUNDS)
    )
    correlation: float = key("ρ: features i and j correlate by ρ^|i−j|", number(-0.999, 0.999))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.k > self.n:
            raise InputError(f"adversary.k={self.k} is not allowed: at most adversary.n={self.n}.")
        if self.start + self.k > self.n:
            raise InputError(
                f"adversary.start={self.start} is not allowed: at most n − k = {self.n - self.k}."
            )

    def losses(self) -> LossEvaluator:
        weight = self._weight
        if self._draws_gram_matrices:
            return least_squares.from_gram_matrices(self.n, self.cost_function(), weight)
        return least_squares.from_columns(self.n, self.samples, self.cost_function(), weight)

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        model = (self._starts(rounds), self.k, self.noise, self.correlation)
        if self._draws_gram_matrices:
            data = np.empty((len(rounds), self.n + 1, self.n + 1))
            _draw_gram_matrices(data, np.zeros(data.shape[1:]), self.samples, rng, *model)
        else:
            data = rng.standard_normal((len(rounds), self.n + 1, self.samples))
            _mix_all(data, *model)
        return data

    def tabulate_chain(self, data: Floats) -> tuple[Floats, Floats]:
        """With no more samples than columns, all the columns together explain all of y."""
        if self.samples > self.n:
            return super().tabulate_chain(data)
        costs, gains = np.zeros((2, len(data), 2))
        costs[:, 1] = self.cost_function().cost(np.arange(self.n), self.n)
        gains[:, 1] = self._weight * (data[:, -1] ** 2).sum(axis=1)
        return costs, gains

    def planted(self, rounds: Ints) -> Bools:
        offsets = np.arange(self.n) - self._starts(rounds)[:, None]
        return (offsets >= 0) & (offsets < self.k)

    @property
    def _weight(self) -> float:
        return self.scale / (2 * self.samples if self.normalize else 1)

    @property
    def _draws_gram_matrices(self) -> bool:
        return self.samples >= self.n + SPARE_SAMPLES

    def _starts(self, rounds: Ints) -> Ints:
        moves = (rounds - 1) // (self.move_every or MAX_ROUNDS)
        return (self.start + self.k * moves) % (self.n - self.k + 1)


@inlined
def _mix(columns: Floats, start: int, k: int, noise: float, rho: float) -> None:
    """Turn n + 1 independent standard normal vectors into the columns of A, then y."""
    n, length = len(columns) - 1, columns.shape[1]
    fresh = sqrt(1 - rho * rho)
    if rho != 0:
        for i in range(1, n):
            for s in range(length):
                columns[i, s] = rho * columns[i - 1, s] + fresh * columns[i, s]
    for s in range(length):
        columns[n, s] *= noise
        for i in range(start, start + k):
            columns[n, s] += columns[i, s]


@kernel
def _mix_all(data: Floats, starts: Ints, k: int, noise: float, rho: float) -> None:
    for t in range(len(data)):
        _mix(data[t], starts[t], k, noise, rho)


@kernel
def _draw_gram_matrices(
    data: Floats,
    columns: Floats,
    samples: int,
    rng: np.random.Generator,
    starts: Ints,
    k: int,
    noise: float,
    rho: float,
) -> None:
    # Bartlett's decomposition: written in the basis that they themselves generate, the vectors
    # form a triangle of independent entries. Inner products, all that the gain needs, are kept.
    size = len(columns)
    for t in range(len(data)):
        for i in range(size):
            for j in range(i):
                columns[i, j] = rng.standard_normal()
            columns[i, i] = sqrt(rng.chisquare(samples - i))
        _mix(columns, starts[t], k, noise, rho)
        for i in range(size):
            for j in range(i + 1):
                product = 0.0
                for s in range(j + 1):
                    product += columns[i, s] * columns[j, s]
                data[t, i, j] = data[t, j, i] = product
