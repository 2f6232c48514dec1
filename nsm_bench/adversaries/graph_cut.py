"""The cut of a ring plus unary terms, and its special case without edges: modular losses."""

import functools
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.game.adversary import Adversary
from nsm_bench.game.losses import LossEvaluator, incremental_losses
from nsm_bench.game.sets.best_set import search_all_subsets
from nsm_bench.game.sets.min_cut import minimum_cut
from nsm_bench.game.sets.walk import prefix_contains
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import integer, key, number
from nsm_bench.support.keys.limits import MAX_N

LARGEST_ENUMERATED_N = 12  # up to this size, trying every set is faster than a minimum cut


@incremental_losses
class RingCutLosses(NamedTuple):
    """The evaluator for cut(S) + u(S), split into a cost and a gain so that α = β = 1.

    With u⁺ and u⁻ the positive and negative parts of u, cost = cut + degrees + u⁺ is submodular and
    nondecreasing, and gain = degrees + u⁻ is modular.
    """

    data: Floats  # data[slot, :n] is u; data[slot, n] is the weight of an edge
    members: Ints
    places: Ints  # the index of each element in `members`
    costs: Floats  # costs[size] is the cost of members[:size], and likewise for `gains`
    gains: Floats

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        """Return the cost and gain of members[:size], by adding the newest node to its prefix."""
        if size == 0:
            return 0.0, 0.0
        n, node = len(self.members), self.members[size - 1]
        unary, edge = self.data[slot, node], self.data[slot, n]
        outside = 2  # how many of the node's neighbours are not in the set
        if edge:
            self.places[node] = size - 1
            left, right = (node - 1 if node else n - 1), (node + 1 if node < n - 1 else 0)
            outside -= prefix_contains(self.members, self.places, size, left)
            outside -= prefix_contains(self.members, self.places, size, right)
        self.costs[size] = self.costs[size - 1] + 2 * edge * outside + max(unary, 0.0)
        self.gains[size] = self.gains[size - 1] + 2 * edge + max(-unary, 0.0)
        return self.costs[size], self.gains[size]


def ring_cut_losses(n: int) -> Any:
    """Return an evaluator for a ring of n nodes, with no rounds in it yet."""
    members, places = np.zeros((2, n), dtype=np.int64)
    return RingCutLosses(np.empty((0, n + 1)), members, places, np.zeros(n + 1), np.zeros(n + 1))


class GraphCut(Adversary):
    """The cut of a ring, plus random unary terms: a standard example of a submodular loss.

    The elements form a ring, and

        f_t(S) = edge·(the number of edges that leave S) + Σ_{i ∈ S} u_t(i).

    Since α = β = 1, the paper's theorems bound the ordinary regret on this loss.

    Parameters
    ----------
    n : int
        The size of the ground set.
    edge : float
        The weight of each edge.
    bias : float
        The means of u_t(0), …, u_t(n − 1) are evenly spaced from −bias to bias.
    noise : float
        Each u_t(i) is its mean plus independent noise, uniform on [−noise, noise].
    """

    additive = True

    n: int = key("the size of the ground set", integer(2, MAX_N))
    edge: float = key("the weight of each edge of the ring", number())
    bias: float = key("the unary terms' means run evenly from −bias to bias", number())
    noise: float = key("each round adds noise to the unary terms, uniform on ±noise", number())

    def losses(self) -> LossEvaluator:
        return ring_cut_losses(self.n)

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        noise = rng.uniform(-self.noise, self.noise, (len(rounds), self.n))
        unary = np.linspace(-self.bias, self.bias, self.n) + noise
        return np.column_stack([unary, np.full(len(rounds), self.edge)])

    def best_set_of_sum(self, summed_data: Floats) -> tuple[int, ...]:
        """Return the exact best set, by enumeration for small n and otherwise by a minimum cut."""
        if self.n <= LARGEST_ENUMERATED_N:
            return search_all_subsets(functools.partial(self.total_losses, summed_data), self.n)[1]
        nodes, edges = np.arange(self.n), np.full(2 * self.n, summed_data[-1])
        neighbours = np.concatenate([np.roll(nodes, 1), np.roll(nodes, -1)])
        return tuple(minimum_cut(summed_data[:-1], np.tile(nodes, 2), neighbours, edges).tolist())


class Modular(Adversary):
    """The loss f_t(S) = Σ_{i ∈ S} price_t(i). A subclass defines `prices`.

    The loss is evaluated as a graph cut whose edges have weight 0.
    """

    additive = True

    n: int = key("the size of the ground set", integer(1, MAX_N))

    def prices(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        """Return the prices, with a row for each of the `rounds` and a column for each element."""
        raise NotImplementedError

    def losses(self) -> LossEvaluator:
        return ring_cut_losses(self.n)

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        return np.column_stack([self.prices(rounds, rng), np.zeros(len(rounds))])

    def best_set_of_sum(self, summed_data: Floats) -> tuple[int, ...]:
        """Return the elements whose total price is negative."""
        return tuple(np.flatnonzero(summed_data[:-1] < 0).tolist())
