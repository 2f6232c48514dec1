"""Sums that the compiler may reorder, which makes them several times quicker."""

from nsm_bench.arrays import Floats
from nsm_bench.jit import in_any_order


@in_any_order
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total
