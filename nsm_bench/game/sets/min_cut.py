"""An exact minimum cut for capacities that are not whole numbers.

SciPy's maximum flow takes 32-bit integers. So it is run on rounded-down capacities, and then again
on what is left, in ever finer units, until the rest is below the precision of the input.
"""

import numpy as np

from nsm_bench.game.sets.best_set import TIE
from nsm_bench.support.arrays import Floats, Ints

UNITS = 2**29  # the most units of flow in one pass, which fits a 32-bit integer


def minimum_cut(prices: Floats, tails: Ints, heads: Ints, weights: Floats) -> Ints:
    """Return the smallest S that minimises Σ_{i ∈ S} prices[i] + the weight of arcs leaving S.

    Arc k runs from node tails[k] to node heads[k] and weighs weights[k]. S is a sorted array.
    """
    from scipy.sparse import csgraph, csr_array  # slow to import

    nodes, source, sink = np.arange(len(prices)), len(prices), len(prices) + 1
    rows = np.concatenate([tails, np.where(prices < 0, source, nodes)])
    columns = np.concatenate([heads, np.where(prices < 0, nodes, sink)])
    arcs = rows.astype(np.int32), columns.astype(np.int32)  # SciPy below 1.15 takes no others
    residual = csr_array((np.concatenate([weights, np.abs(prices)]), arcs), (sink + 1,) * 2)
    flow_bound = -prices[prices < 0].sum()
    negligible = TIE * flow_bound
    while flow_bound > negligible / 2:
        unit, rounded = 2 ** np.ceil(np.log2(flow_bound / UNITS)), residual.copy()
        rounded.data = np.minimum(residual.data, flow_bound) // unit
        flow = csgraph.maximum_flow(rounded.astype(np.int32), source, sink).flow
        residual = residual - unit * flow
        flow_bound = unit * min(residual.nnz, UNITS / 4)  # each arc of a cut has under a unit left
    reached = csgraph.breadth_first_order(residual > negligible, source, return_predecessors=False)
    return np.sort(reached[reached < source])
