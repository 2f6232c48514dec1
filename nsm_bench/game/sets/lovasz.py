"""The chain behind the Lovász extension, and the gradient step along it.

As in the paper, the permutation π is pi[1] to pi[n], and A_i = {π(1), …, π(i)}. pi[0] is unused.
"""

from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.jit import inlined


@inlined
def sort_decreasing(x: Floats, pi: Ints) -> None:
    """Reorder pi in place so that x[pi[1]] ≥ … ≥ x[pi[n]], with ties going to the lower index."""
    # Insertion sort, because last round's order is nearly right.
    for i in range(2, len(pi)):
        element, j = pi[i], i
        while j > 1 and _comes_first(x, element, pi[j - 1]):
            pi[j] = pi[j - 1]
            j -= 1
        pi[j] = element


@inlined
def _comes_first(x: Floats, element: int, other: int) -> bool:
    """Return whether `element` precedes `other` in the order of `sort_decreasing`."""
    return x[element] > x[other] or (x[element] == x[other] and element < other)


@inlined
def chain_probabilities(x: Floats, pi: Ints, mu: float, p: Floats) -> None:
    """Write (1 − μ)·λ_i + μ/(n + 1) into p[i], where λ_i = x_π(i) − x_π(i+1) and pi sorts x."""
    n = len(x)
    for i in range(n + 1):
        upper = x[pi[i]] if i > 0 else 1.0
        lower = x[pi[i + 1]] if i < n else 0.0
        p[i] = (1 - mu) * (upper - lower) + mu / (n + 1)


@inlined
def greedy_vector(values: Floats, pi: Ints, g: Floats) -> None:
    """Write f(A_i) − f(A_{i−1}) into g[π(i)], given values[i] = f(A_i)."""
    for i in range(1, len(pi)):
        g[pi[i]] = values[i] - values[i - 1]


@inlined
def projected_step(x: Floats, eta: float, g: Floats) -> None:
    """Replace x in place by the projection of x − η·g onto the unit cube."""
    for j in range(len(x)):
        x[j] = min(1.0, max(0.0, x[j] - eta * g[j]))


@inlined
def expectation(p: Floats, values: Floats) -> float:
    """Return Σ p[k]·values[k], ignoring the values (which may be NaN) where p[k] is 0."""
    expected = 0.0
    for k in range(len(p)):
        if p[k] > 0:  # the other sets may not have been evaluated
            expected += p[k] * values[k]
    return expected
