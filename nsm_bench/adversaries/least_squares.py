"""Evaluators of the least-squares gain, which `SparseLearning` and `Regression` share.

For ℓ(x) = weight·‖Ax − y‖², gain(S) = ℓ(0) − min {ℓ(x) : supp(x) ⊆ S}.

If the columns of S are orthonormalised in turn into q_1, q_2, …, then gain(S) = weight·Σ (q_i·y)².
Each further element adds one term, so a whole chain costs one factorisation. The three classes
compute these terms by different numerical methods. The cost is a `Regularizer`.
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.adversaries.regularizers import Regularizer
from nsm_bench.game.losses import incremental_losses
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import copy_into, inlined

# A column counts as dependent if orthogonalising it leaves less than this fraction of its length.
DEPENDENCE_TOLERANCE = 1e-10


@incremental_losses
class GramSchmidt(NamedTuple):
    """An evaluator that applies modified Gram-Schmidt to the columns: accurate on any table."""

    data: Floats  # data[slot, j] is column j of A; data[slot, n] is y
    members: Ints
    regularizer: Regularizer
    weight: float
    gains: Floats  # gains[size] is the gain of members[:size]
    ranks: Ints  # ranks[size] is the rank of those columns
    basis: Floats  # the orthonormal vectors q_i
    residuals: Floats  # residuals[rank] is y minus its projection on basis[:rank]

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        """Return the cost and gain of members[:size], by orthonormalising the newest column."""
        if size == 0:
            copy_into(self.data[slot, -1], self.residuals[0])
            return 0.0, 0.0
        rank, gain = self.ranks[size - 1], self.gains[size - 1]
        if rank < self.data.shape[2]:
            q = self.basis[rank]
            copy_into(self.data[slot, self.members[size - 1]], q)
            full_length = _dot(q, q)
            for i in range(rank):
                _remove_component(q, self.basis[i])
            new_length = _dot(q, q)
            if new_length > DEPENDENCE_TOLERANCE**2 * full_length:
                _scale(q, 1 / sqrt(new_length))
                copy_into(self.residuals[rank], self.residuals[rank + 1])
                gain += self.weight * _remove_component(self.residuals[rank + 1], q) ** 2
                rank += 1
        self.ranks[size], self.gains[size] = rank, gain
        return self.regularizer.cost(self.members, size), gain


@incremental_losses
class AscendingGramSchmidt(NamedTuple):
    """`GramSchmidt` for walks that add elements in ascending order, as `all_subsets` does.

    Each new direction is removed from all later columns at once, so that supersets share the work.
    The arithmetic, and the fields without a comment, are the same as in `GramSchmidt`.
    """

    data: Floats
    members: Ints
    regularizer: Regularizer
    weight: float
    gains: Floats
    ranks: Ints
    remainders: Floats  # remainders[size] has the later columns and y, orthogonal to members[:size]
    full_lengths: Floats  # the squared length of each original column

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        """Return the cost and gain of members[:size], whose newest element is its largest."""
        current, n = self.remainders[size], len(self.members)
        if size == 0:
            for j in range(n + 1):
                copy_into(self.data[slot, j], current[j])
                self.full_lengths[j] = _dot(current[j], current[j])
            return 0.0, 0.0
        new, rank, gain = self.members[size - 1], self.ranks[size - 1], self.gains[size - 1]
        for j in range(new, n + 1):
            copy_into(self.remainders[size - 1, j], current[j])
        q, new_length = current[new], _dot(current[new], current[new])
        if rank < len(q) and new_length > DEPENDENCE_TOLERANCE**2 * self.full_lengths[new]:
            _scale(q, 1 / sqrt(new_length))
            for j in range(new + 1, n):
                _remove_component(current[j], q)
            gain += self.weight * _remove_component(current[n], q) ** 2
            rank += 1
        self.ranks[size], self.gains[size] = rank, gain
        return self.regularizer.cost(self.members, size), gain


@incremental_losses
class Cholesky(NamedTuple):
    """An evaluator that grows an LDLᵀ factorisation of the Gram matrix, one row per element.

    It is several times faster than `GramSchmidt`, but it squares the condition number and needs
    independent columns.
    """

    data: Floats  # data[slot] is the Gram matrix of [A y]
    members: Ints
    regularizer: Regularizer
    weight: float
    gains: Floats  # gains[size] is the gain of members[:size]
    lower: Floats  # L
    inverse_pivots: Floats  # 1/D
    row: Floats  # the newest row of L·D
    z: Floats  # L⁻¹Aᵀy

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        """Return the cost and gain of members[:size], by adding a row to the factorisation."""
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


def gram_schmidt_losses(n: int, length: int, regularizer: Regularizer, weight: float) -> Any:
    """Return an empty `GramSchmidt` evaluator for n columns of `length` entries each."""
    max_rank = min(n, length)
    return GramSchmidt(
        data=np.empty((0, n + 1, length)),
        members=np.zeros(n, dtype=np.int64),
        regularizer=regularizer,
        weight=weight,
        gains=np.zeros(n + 1),
        ranks=np.zeros(n + 1, dtype=np.int64),
        basis=np.zeros((max_rank, length)),
        residuals=np.zeros((max_rank + 1, length)),
    )


def ascending_gram_schmidt_losses(losses: Any) -> Any:
    """Return an `AscendingGramSchmidt` evaluator with the settings of a `GramSchmidt` one."""
    _, columns, length = losses.data.shape
    remainders, full_lengths = np.zeros((columns, columns, length)), np.zeros(columns)
    # The two classes begin with the same six fields.
    return AscendingGramSchmidt._make([*losses[:6], remainders, full_lengths])


def cholesky_losses(n: int, regularizer: Regularizer, weight: float) -> Any:
    """Return an empty `Cholesky` evaluator for the Gram matrices of n columns and y."""
    return Cholesky(
        data=np.empty((0, n + 1, n + 1)),
        members=np.zeros(n, dtype=np.uint32),  # unsigned indices skip numba's test of the sign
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
    # Four independent sums run in parallel. The compiler is not allowed to reorder additions.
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
    """Multiply v by `factor` in place."""
    for j in range(len(v)):
        v[j] *= factor


@inlined
def _remove_component(v: Floats, unit: Floats) -> float:
    """Subtract from v, in place, its projection on a unit vector, and return v·unit from before."""
    component = _dot(v, unit)
    for j in range(len(v)):
        v[j] -= component * unit[j]
    return component
