"""gain(S) = ℓ(0) − min ℓ(x) over supp(x) ⊆ S, for ℓ(x) = weight·‖Ax − y‖².

Orthonormalise the columns of S in turn into q_1, q_2, …; then gain(S) = weight·Σ (q_i·y)². Each
further element adds one term, so a whole chain costs one factorisation. The classes get the terms
by different numerical routes.
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.adversaries.regularizers import Regularizer
from nsm_bench.game.losses import incremental_losses
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import copy, inlined

# A column counts as dependent when less than this share of its length is new.
DEPENDENT = 1e-10


@incremental_losses
class GramSchmidt(NamedTuple):
    """Modified Gram-Schmidt on the columns themselves: accurate on any table."""

    data: Floats  # data[slot, j] is column j of A; data[slot, n] is y
    members: Ints
    regularizer: Regularizer
    weight: float
    gains: Floats  # by size of prefix, like `ranks`
    ranks: Ints
    basis: Floats
    residuals: Floats  # by rank: what is left of y

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        if size == 0:
            copy(self.data[slot, -1], self.residuals[0])
            return 0.0, 0.0
        rank, gain = self.ranks[size - 1], self.gains[size - 1]
        if rank < self.data.shape[2]:
            q = self.basis[rank]
            copy(self.data[slot, self.members[size - 1]], q)
            full_length = _dot(q, q)
            for i in range(rank):
                _remove_component(q, self.basis[i])
            new_length = _dot(q, q)
            if new_length > DEPENDENT**2 * full_length:
                _scale(q, 1 / sqrt(new_length))
                copy(self.residuals[rank], self.residuals[rank + 1])
                gain += self.weight * _remove_component(self.residuals[rank + 1], q) ** 2
                rank += 1
        self.ranks[size], self.gains[size] = rank, gain
        return self.regularizer.cost(self.members, size), gain


@incremental_losses
class AscendingGramSchmidt(NamedTuple):
    """The same arithmetic for sets that grow in ascending order, as all subsets do.

    A new direction is taken out of all later columns at once, so that its supersets share the work.
    """

    data: Floats
    members: Ints
    regularizer: Regularizer
    weight: float
    gains: Floats  # by size of prefix, like `ranks` and `remains`
    ranks: Ints
    remains: Floats  # what is left of each later column, and of y
    full_lengths: Floats

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        after, n = self.remains[size], len(self.members)
        if size == 0:
            for j in range(n + 1):
                copy(self.data[slot, j], after[j])
                self.full_lengths[j] = _dot(after[j], after[j])
            return 0.0, 0.0
        new, rank, gain = self.members[size - 1], self.ranks[size - 1], self.gains[size - 1]
        for j in range(new, n + 1):
            copy(self.remains[size - 1, j], after[j])
        q, new_length = after[new], _dot(after[new], after[new])
        if rank < len(q) and new_length > DEPENDENT**2 * self.full_lengths[new]:
            _scale(q, 1 / sqrt(new_length))
            for j in range(new + 1, n):
                _remove_component(after[j], q)
            gain += self.weight * _remove_component(after[n], q) ** 2
            rank += 1
        self.ranks[size], self.gains[size] = rank, gain
        return self.regularizer.cost(self.members, size), gain


@incremental_losses
class Cholesky(NamedTuple):
    """An LDLᵀ factor of the Gram matrix, grown row by row.

    Several times faster, but it squares the condition number and needs independent columns.
    """

    data: Floats  # data[slot] is the Gram matrix of [A y]
    members: Ints
    regularizer: Regularizer
    weight: float
    gains: Floats  # by size of prefix
    lower: Floats  # L
    inverse_pivots: Floats  # 1/D
    row: Floats  # the newest row of L·D
    z: Floats  # L⁻¹Aᵀy

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        if size < 1:
            return 0.0, 0.0
        last = size - 1
        gram_row = self.data[slot, self.members[last]]
        pivot, z = gram_row[self.members[last]], gram_row[-1]
        for i in range(last):
            entry = gram_row[self.members[i]]
            for j in range(i):
                entry -= self.row[j] * self.lower[i, j]
            factor = entry * self.inverse_pivots[i]
            self.row[i], self.lower[last, i] = entry, factor
            pivot -= factor * entry
            z -= factor * self.z[i]
        self.inverse_pivots[last], self.z[last] = 1 / pivot, z
        self.gains[size] = self.gains[last] + self.weight * z * z * self.inverse_pivots[last]
        return self.regularizer.cost(self.members, size), self.gains[size]


def from_columns(n: int, length: int, regularizer: Regularizer, weight: float) -> Any:
    most = min(n, length)
    return GramSchmidt(
        data=np.empty((0, n + 1, length)),
        members=np.zeros(n, dtype=np.int64),
        regularizer=regularizer,
        weight=weight,
        gains=np.zeros(n + 1),
        ranks=np.zeros(n + 1, dtype=np.int64),
        basis=np.zeros((most, length)),
        residuals=np.zeros((most + 1, length)),
    )


def for_all_subsets(losses: Any) -> Any:
    """From what `from_columns` returns."""
    _, columns, length = losses.data.shape
    remains = np.zeros((columns, columns, length))
    data, members, regularizer, weight, gains, ranks = losses[:6]
    return AscendingGramSchmidt(
        data, members, regularizer, weight, gains, ranks, remains, np.zeros(columns)
    )


def from_gram_matrices(n: int, regularizer: Regularizer, weight: float) -> Any:
    return Cholesky(
        data=np.empty((0, n + 1, n + 1)),
        members=np.zeros(n, dtype=np.uint32),  # so that no index is tested for its sign
        regularizer=regularizer,
        weight=weight,
        gains=np.zeros(n + 1),
        lower=np.zeros((n, n)),
        inverse_pivots=np.zeros(n),
        row=np.zeros(n),
        z=np.zeros(n),
    )


@inlined
def _dot(u: Floats, v: Floats) -> float:
    # Four sums that do not wait for each other; the compiler may not reorder additions itself.
    a = b = c = d = 0.0
    for quarter in range(len(u) // 4):
        j = 4 * quarter
        a, b = a + u[j] * v[j], b + u[j + 1] * v[j + 1]
        c, d = c + u[j + 2] * v[j + 2], d + u[j + 3] * v[j + 3]
    for j in range(len(u) - len(u) % 4, len(u)):
        a += u[j] * v[j]
    return (a + b) + (c + d)


@inlined
def _scale(v: Floats, factor: float) -> None:
    for j in range(len(v)):
        v[j] *= factor


@inlined
def _remove_component(v: Floats, unit: Floats) -> float:
    component = _dot(v, unit)
    for j in range(len(v)):
        v[j] -= component * unit[j]
    return component
