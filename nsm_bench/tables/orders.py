"""The lines of orders: two columns of text, which say the order and the product."""

import numpy as np
import pandas as pd

from nsm_bench.errors import InputError
from nsm_bench.tables.body import Body
from nsm_bench.tables.cells import UNCALCULATED
from nsm_bench.tables.table import Table


def read_orders(body: Body, notices: list[str]) -> Table:
    """Its values number the orders and the products, as they first appear."""
    request, pair = body.request, body.pair()
    if pair[0] == pair[1]:
        raise InputError(f"{request.path}: the orders and the products need a column each.")
    text = pd.concat(map(body.cells.column, pair), axis=1)
    complete = body.complete_rows(pair, text.isin(["", UNCALCULATED]).to_numpy(), notices)
    complete &= ~body.cells.marked[:, pair].any(axis=1)
    (orders, _), (products, labels) = (pd.factorize(column) for _, column in text[complete].items())
    names, codes = [body.names[j] for j in pair], np.column_stack([orders, products])
    return Table(
        request.path, names, codes, body.lines[complete], pair, True, notices, list(labels)
    )
