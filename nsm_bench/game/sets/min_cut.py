"""An exact minimum cut for capacities that are not whole numbers.

SciPy's maximum flow takes 32-bit integers. So it is run on rounded-down capacities, and then again
on what is left, in ever finer units, until the rest is below the precision of the input.
"""

import numpy as np

from nsm_bench.game.sets.best_set import TIE
from nsm_bench.support.arrays import Floats, Ints

UNITS = 2**29


def minimum_cut(prices: Floats, tails: Ints, heads: Ints, weights: Floats) -> Ints:
    """The smallest S that minimises Σ_{i ∈ S} prices_i + the weight of the arcs that leave S."""
    from scipy.sparse import csgraph, csr_array  # slow to import

    nodes, source, sink = np.arange(len(prices)), len(prices), len(prices) + 1
    rows = np.concatenate([tails, np.where(prices < 0, source, nodes)])
    columns = np.concatenate([heads, np.where(prices < 0, nodes, sink)])
    arcs = rows.astype(np.int32), columns.astype(np.int32)  # SciPy below 1.15 takes no others
    left = csr_array((np.concatenate([weights, np.abs(prices)]), arcs), (sink + 1,) * 2)
    most_flow = -prices[prices < 0].sum()
    negligible = TIE * most_flow
    while most_flow > negligible / 2:
        unit, rounded = 2 ** np.ceil(np.log2(most_flow / UNITS)), left.copy()
        rounded.data = np.minimum(left.data, most_flow) // unit
        left = left - unit * csgraph.maximum_flow(rounded.astype(np.int32), source, sink).flow
        most_flow = unit * min(left.nnz, UNITS / 4)  # less than a unit is left on each arc of a cut
    reached = csgraph.breadth_first_order(left > negligible, source, return_predecessors=False)
    return np.sort(reached[reached < source])
