"""The lines of orders: two columns of text, which say the order and the product."""

import numpy as np
import pandas as pd

from nsm_bench.arrays import Ints
from nsm_bench.errors import InputError
from nsm_bench.readers.body import Body
from nsm_bench.readers.cells import UNCALCULATED
from nsm_bench.readers.table import Table


def read_orders(body: Body, notices: list[str]) -> Table:
    """Its values number the orders and the products, as they first appear."""
    request, pair = body.request, body.pair()
    if pair[0] == pair[1]:
        raise InputError(f"{request.path}: the orders and the products need a column each.")
    text = pd.concat(map(body.cells.column, pair), axis=1)
    complete = body.complete_rows(pair, text.isin(["", UNCALCULATED]).to_numpy(), notices)
    complete = body.unmarked_rows(complete, body.cells.marked[:, pair], notices)
    if len(words_for_nothing := np.argwhere(body.cells.missing[:, pair] & complete[:, None])):
        row, which = words_for_nothing[0]
        word = text.iat[row, which]
        notices.append(
            f"{body.place(row, pair[which])}: {word!r} is read as a name; "
            f"if it stands for no value, set \"{request.group}.missing='{word}'\"."
        )
    (orders, _), (products, labels) = (_numbered(column) for _, column in text[complete].items())
    names, codes = [body.names[j] for j in pair], np.column_stack([orders, products]).astype(float)
    return Table(
        request.path, names, codes, body.lines[complete], pair, True, notices, list(labels)
    )


def _numbered(names: pd.Series) -> tuple[Ints, pd.Index]:
    """An accent or a space can be encoded in two ways, which look the same."""
    return pd.factorize(names.str.normalize("NFC").str.replace("\u00a0", " "))
