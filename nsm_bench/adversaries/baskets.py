"""Which products should a small warehouse stock, so that orders ship whole?

gain(S) is the share of a round's orders that lie wholly in S, and cost(S) = lam·|S|/n. This is the
problem of Li, Lin and Liu (M&SOM 2024), with a price for space in place of their limit on it.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.adversaries.sampled_table import SampledRows
from nsm_bench.errors import InputError
from nsm_bench.game.losses import incremental_losses
from nsm_bench.game.sets.min_cut import minimum_cut
from nsm_bench.game.sets.walk import all_subsets, masks_of_all_subsets, prefix_contains
from nsm_bench.readers.table import Table, TableRequest
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import NAME, integer, key, number, one_of
from nsm_bench.support.keys.limits import MAX_N

END = -1  # of a list of lines


@incremental_losses
class WholeOrders(NamedTuple):
    """At ∅, where every walk starts, it lists the round's order lines by product."""

    data: Floats  # data[slot] holds the numbers of the round's orders
    members: Ints
    places: Ints  # of each product in `members`
    starts: Ints  # order o holds products[starts[o] : starts[o + 1]]
    products: Ints
    price: float
    first_line: Ints  # by product
    next_line: Ints  # by line, like `order_of`
    order_of: Ints
    served: Ints  # by size of prefix

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        if size == 0:
            self.list_lines(slot)
            return 0.0, 0.0
        product = self.members[size - 1]
        self.places[product] = size - 1
        served, line = self.served[size - 1], self.first_line[product]
        while line != END:
            order, is_whole = self.order_of[line], True
            for k in range(self.starts[order], self.starts[order + 1]):
                is_whole &= prefix_contains(self.members, self.places, size, self.products[k])
            served, line = served + is_whole, self.next_line[line]
        self.served[size] = served
        return self.price * size, served / self.data.shape[1]

    def list_lines(self, slot: int) -> None:
        self.first_line[:] = END
        line = 0
        for order in self.data[slot]:
            for k in range(self.starts[int(order)], self.starts[int(order) + 1]):
                self.order_of[line], self.next_line[line] = order, self.first_line[self.products[k]]
                self.first_line[self.products[k]] = line
                line += 1


class Orders(NamedTuple):
    names: list[str]  # of the elements
    starts: Ints
    products: Ints


class Baskets(SampledRows):
    example = "small_orders.csv"
    additive = True

    n: int = key("how many products to choose from: those in the most orders", integer(1, MAX_N))
    lam: float = key("the cost of stocking all n", number())
    basket: str | None = key("the column that names the order; null is the first", NAME)
    item: str | None = key("the column that names the product; null is the second", NAME)

    layout: str = key(
        "a row is one line of an order, or a whole order", one_of("auto", "lines", "rows"), "auto"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._orders()

    def request(self) -> TableRequest:
        return super().request()._replace(orders=(self.basket, self.item), layout=self.layout)

    def input_description(self) -> dict[str, str]:
        found, used = self.table().values, self._orders()
        count, lines = int(found[:, 0].max()) + 1, len(np.unique(found, axis=0))
        usable = len(used.starts) - 1
        share = "all"
        if usable < count:
            share = (
                f"{usable:,}, with {len(used.products) / usable:.2f} each; the others hold a "
                f"product beyond the {self.n:,} commonest of {len(self.table().labels):,}"
            )
        return {
            "orders found": f"{count:,}, with {lines / count:.2f} products each on average",
            "orders used": share,
        }

    def warnings(self) -> list[str]:
        warnings, used = super().warnings(), self._orders()
        are_single = len(used.products) == len(used.starts) - 1
        if are_single and self.n > 1 and not any("two products" in text for text in warnings):
            warnings.append(
                f"{self.file}: none of the orders used holds two products, as the larger ones "
                "hold a product beyond the commonest; raise adversary.n."
            )
        return warnings

    def ignored_keys(self) -> set[str]:
        return {"adversary.columns", "adversary.exclude", "adversary.decimal"}

    def used_columns(self) -> dict[str, str]:
        return dict(zip(("order", "product"), self.table().names, strict=True))

    def element_names(self) -> list[str]:
        return self._orders().names

    def losses(self) -> Any:
        _, starts, products = self._orders()
        members, places, first_line = np.zeros((3, self.n), dtype=np.int64)
        lines = np.zeros((2, self.samples * np.diff(starts).max()), dtype=np.int64)
        data, served = np.empty((0, self.samples)), np.zeros(self.n + 1, dtype=np.int64)
        price = self.lam / self.n
        return WholeOrders(
            data, members, places, starts, products, price, first_line, lines[0], lines[1], served
        )

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        return self.rows(rounds, rng, len(self._orders().starts) - 1).astype(float)

    def tabulate_all_subsets(self, data: Floats, out: Floats) -> None:
        """Count each order under its own set, and pass the counts up to the supersets."""
        (_, starts, products), masks = self._orders(), masks_of_all_subsets(self.n)
        drawn = np.add.reduceat(2**products, starts[:-1])[data.astype(np.int64)]
        served = np.zeros((2**self.n, len(data)), dtype=np.int32)
        np.add.at(served, (drawn, np.arange(len(data))[:, None]), 1)
        for j in range(self.n):
            without_j, with_j = served.reshape(-1, 2, 2**j * len(data)).swapaxes(0, 1)
            with_j += without_j
        costs = self.lam / self.n * all_subsets(self.n).sizes
        np.subtract(costs, served[masks].T / data.shape[1], out=out)

    def summed(self, data: Floats) -> Floats:
        """How often each order was drawn."""
        drawn = data.astype(np.int64).ravel()
        return np.bincount(drawn, minlength=len(self._orders().starts) - 1).astype(float)

    def best_set_of_sum(self, summed_data: Floats) -> tuple[int, ...]:
        """Each order is a node that earns its count, and that no cut may part from its products."""
        _, starts, products = self._orders()
        prices = np.concatenate(
            [np.full(self.n, self.lam / self.n * summed_data.sum()), -summed_data]
        )
        orders = self.n + np.repeat(np.arange(len(summed_data)), np.diff(starts))
        chosen = minimum_cut(prices, orders, products, np.full(len(products), np.inf))
        return tuple(chosen[chosen < self.n].tolist())

    def _orders(self) -> Orders:
        return _orders_within(self.table(), self.n)


@functools.lru_cache(maxsize=4)
def _orders_within(table: Table, n: int) -> Orders:
    """The n products in the most orders, and the orders that hold no other."""
    if len(table.labels) < n:
        raise InputError(
            f"{table.path} has only {len(table.labels)} product(s), but adversary.n={n}; lower it."
        )
    orders, products = np.unique(table.values.astype(np.int64), axis=0).T
    most_first = np.argsort(-np.bincount(products), kind="stable")
    elements = np.argsort(most_first)[products]
    usable = ~np.isin(orders, orders[elements >= n])
    if not usable.any():
        raise InputError(
            f"{table.path} has no usable order: each holds a product other than the {n} "
            f"commonest. Raise adversary.n, or check the columns read: {' and '.join(table.names)}."
        )
    starts = np.flatnonzero(np.diff(orders[usable], prepend=-1, append=-1))
    return Orders([table.labels[j] for j in most_first[:n]], starts, elements[usable])
