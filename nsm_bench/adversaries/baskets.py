"""Which products should a small warehouse stock, so that orders can be shipped whole?"""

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

END = -1  # marks the end of a linked list of order lines


@incremental_losses
class BasketLosses(NamedTuple):
    """The evaluator for `Baskets`. An order line is one product of one order."""

    data: Floats  # data[slot] holds the numbers of the round's orders
    members: Ints
    places: Ints  # the index of each product in `members`
    starts: Ints  # order o holds products[starts[o] : starts[o + 1]]
    products: Ints
    price: float  # the cost of stocking one product
    first_line: Ints  # for each product, its first line in the round's orders, or END
    next_line: Ints  # for each line, the next line with the same product, or END
    order_of: Ints  # for each line, the order that it belongs to
    served: Ints  # served[size] is the number of orders that lie within members[:size]

    def cost_and_gain(self, slot: int, size: int) -> tuple[float, float]:
        """Return the cost and gain of members[:size], checking the newest product's orders."""
        if size == 0:
            self.index_order_lines(slot)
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

    def index_order_lines(self, slot: int) -> None:
        """Link the round's order lines into a list for each product, at the start of a walk."""
        self.first_line[:] = END
        line = 0
        for order in self.data[slot]:
            for k in range(self.starts[int(order)], self.starts[int(order) + 1]):
                self.order_of[line], self.next_line[line] = order, self.first_line[self.products[k]]
                self.first_line[self.products[k]] = line
                line += 1


class Orders(NamedTuple):
    """The orders that hold only products of the ground set."""

    names: list[str]  # the name of each product in the ground set
    starts: Ints  # order o holds products[starts[o] : starts[o + 1]]
    products: Ints

    @property
    def size(self) -> int:
        """The number of orders."""
        return len(self.starts) - 1


class Baskets(SampledRows):
    """Choose the products to stock, given a table of orders. The loss is submodular.

    Each round takes `samples` orders, and

        cost(S) = lam·|S|/n,    gain(S) = the fraction of those orders that lie wholly in S.

    The elements are the n products that are in the most orders, most common first. Orders that hold
    any other product are left out. The best set is a minimum cut, which is exact at any n.

    Parameters
    ----------
    n : int
        The number of products to choose from.
    lam : float
        The cost of stocking all n products.
    basket, item : str or None
        The columns that name the order and the product; by default, the first two.
    layout : {"auto", "lines", "rows"}
        Whether a row of the table is one line of an order, or a whole order.

    See Also
    --------
    SampledRows : The keys that choose the table and each round's orders.

    References
    ----------
    Li, Lin and Liu, M&SOM 2024. A price for space replaces their limit on it.
    """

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
        """Return how many orders the table has, how many are used, and their mean sizes."""
        (count, lines), used = self._count_orders_and_lines(), self._orders()
        usable = used.size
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
        if self.n > 1 and len(used.products) == used.size:
            count, lines = self._count_orders_and_lines()
            if lines > count:  # if the whole table has no larger order, its reader warns
                warnings.append(
                    f"{self.file}: none of the orders used holds two products, because each larger "
                    "order holds a product outside the n most common; raise adversary.n."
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
        return BasketLosses(
            data, members, places, starts, products, price, first_line, lines[0], lines[1], served
        )

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        return self.draw_row_indices(rounds, rng, self._orders().size).astype(float)

    def tabulate_all_subsets(self, data: Floats, out: Floats) -> None:
        """Write every subset's loss into `out`, by adding each order to all of its supersets."""
        (_, starts, products), masks = self._orders(), masks_of_all_subsets(self.n)
        drawn = np.add.reduceat(2**products, starts[:-1])[data.astype(np.int64)]
        served = np.zeros((2**self.n, len(data)), dtype=np.int32)
        np.add.at(served, (drawn, np.arange(len(data))[:, None]), 1)
        for j in range(self.n):
            without_j, with_j = served.reshape(-1, 2, 2**j * len(data)).swapaxes(0, 1)
            with_j += without_j
        costs = self.lam / self.n * all_subsets(self.n).sizes
        np.subtract(costs, served[masks].T / data.shape[1], out=out)

    def summarise_rounds(self, data: Floats) -> Floats:
        """Return how often each order was drawn in these rounds."""
        drawn = data.astype(np.int64).ravel()
        return np.bincount(drawn, minlength=self._orders().size).astype(float)

    def best_set_of_sum(self, summed_data: Floats) -> tuple[int, ...]:
        """Return the best set as a minimum cut in a graph of products and orders.

        Choosing an order earns its count. Arcs of infinite weight make its products be chosen too.
        """
        _, starts, products = self._orders()
        product_prices = np.full(self.n, self.lam / self.n * summed_data.sum())
        prices = np.concatenate([product_prices, -summed_data])
        orders = self.n + np.repeat(np.arange(len(summed_data)), np.diff(starts))
        chosen = minimum_cut(prices, orders, products, np.full(len(products), np.inf))
        return tuple(chosen[chosen < self.n].tolist())

    def _count_orders_and_lines(self) -> tuple[int, int]:
        """Return the numbers of orders and of distinct order lines in the whole table."""
        lines = self.table().values
        return int(lines[:, 0].max()) + 1, len(np.unique(lines, axis=0))

    def _orders(self) -> Orders:
        """Return the orders in use, or raise InputError if the table is too small."""
        return _select_orders(self.table(), self.n)


@functools.lru_cache(maxsize=4)
def _select_orders(table: Table, n: int) -> Orders:
    """Return the orders that hold only the n most common products, renumbered by frequency."""
    if len(table.labels) < n:
        raise InputError(
            f"{table.path} has only {len(table.labels)} product(s), but adversary.n={n}; lower it."
        )
    orders, products = np.unique(table.values.astype(np.int64), axis=0).T
    by_frequency = np.argsort(-np.bincount(products), kind="stable")
    elements = np.argsort(by_frequency)[products]
    usable = ~np.isin(orders, orders[elements >= n])
    if not usable.any():
        raise InputError(
            f"{table.path} has no usable order: each holds a product other than the {n} "
            f"commonest. Raise adversary.n, or check the columns read: {' and '.join(table.names)}."
        )
    starts = np.flatnonzero(np.diff(orders[usable], prepend=-1, append=-1))
    return Orders([table.labels[j] for j in by_frequency[:n]], starts, elements[usable])
