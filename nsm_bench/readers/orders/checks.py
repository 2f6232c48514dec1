"""Check the guesses about a table of orders against the evidence in the table."""

import re
from collections import defaultdict
from collections.abc import Iterator

from nsm_bench.errors import InputError
from nsm_bench.readers.non_numeric import ORDER_NAME, PRODUCT_NAME, QUANTITY_NAME
from nsm_bench.readers.orders.layout import OrderLines, OrderRows, recurs_further_right
from nsm_bench.readers.orders.sheet import Sheet, cell_at
from nsm_bench.readers.table import normalise_name

# Unlike ORDER_NAME, this pattern leaves out the IDs of other things, such as customer_id.
_STRICT_ORDER_NAME = re.compile(
    r"(.*[\W_])?(order|basket|transaction|invoice|receipt|cart)[\W_]?(id|no|nr|number)?\.?"
)
_TIME = (
    r"\d{4}-\d\d-\d\d([ T].*)?|\d\d?([./-])\d\d?\2(\d\d){1,2}( .*)?|\d\d?:\d\d(:\d\d)?( ?[AP]M)?"
)
_PRICE = r"[$€£]? ?\d+[.,]\d\d?( ?[$€£])?"


def check_guessed_columns(full_sheet: Sheet, layout: OrderLines) -> None:
    """Raise InputError if the table contradicts an order or product column that was guessed.

    A column that the user named with `basket` or `item` is not checked.
    """
    sheet, request = full_sheet.sample(), full_sheet.request
    evidence: list[str] = []
    names_an_order = layout.order in sheet.columns_matching(_STRICT_ORDER_NAME)
    if not request.column_pair["basket"] and not names_an_order:
        evidence += _evidence_of_better_column(sheet, layout.order, _STRICT_ORDER_NAME)
    if not request.column_pair["item"]:
        evidence += _evidence_against_product(sheet, layout)
    if evidence:
        order, product = (sheet.names[j] for j in layout)
        group = request.group
        raise InputError(
            f"{request.path}: by position, {order!r} would be the order and {product!r} the "
            f"product, but {evidence[0]}. Name the two columns with {group}.basket and "
            f"{group}.item, or set {group}.layout=rows if a row is a whole order."
        )


def _evidence_against_product(sheet: Sheet, layout: OrderLines) -> Iterator[str]:
    """Yield each reason to doubt that `layout.product` is the column of products."""
    column, name = layout.product, sheet.names[layout.product]
    values = [value for row in sheet.rows if (value := cell_at(row, column))]
    has_more_columns = len(sheet.names) > sheet.first_column + 2
    if sheet.numbered_columns():
        yield "the header has several numbered columns of products"
    if has_more_columns and _holds_line_numbers(sheet, layout):
        yield f"{name!r} counts the lines of each order"
    if PRODUCT_NAME.fullmatch(normalise_name(name)):
        return
    yield from _evidence_of_better_column(sheet, column, PRODUCT_NAME)
    if column in sheet.columns_matching(QUANTITY_NAME) + sheet.columns_matching(_STRICT_ORDER_NAME):
        yield f"{name!r} is not a name for products"
    if values and all(re.fullmatch(_TIME, value) for value in values):
        yield f"{name!r} holds dates or times"
    if has_more_columns and values and all(re.fullmatch(_PRICE, value) for value in values):
        yield f"{name!r} looks like prices"
    if sheet.request.layout == "auto" and recurs_further_right(sheet, column):
        yield f"the values of {name!r} also occur further right"


def _evidence_of_better_column(
    sheet: Sheet, column: int, pattern: re.Pattern[str]
) -> Iterator[str]:
    """Yield a reason to doubt `column` if the name of another column matches `pattern`.

    That other column is harmless if it groups the rows as `column` does.
    """
    named = sheet.columns_matching(pattern)
    if named and not any(_group_rows_alike(sheet, column, j) for j in named):
        yield f"the header has {sheet.names[named[0]]!r}"


def _group_rows_alike(sheet: Sheet, one: int, other: int) -> bool:
    """Return whether the values of two columns correspond one to one.

    A tenth may differ, because a product's description may be spelled in several ways.
    """
    pairs = {pair for row in sheet.rows if all(pair := (cell_at(row, one), cell_at(row, other)))}
    return all(len(pairs) <= 1.1 * len({pair[side] for pair in pairs}) for side in (0, 1))


def _holds_line_numbers(sheet: Sheet, layout: OrderLines) -> bool:
    """Return whether the supposed product column numbers the lines of most longer orders.

    The numbers may run 1, 2, 3, or 0, 1, 2, or 10, 20, 30.
    """
    orders = defaultdict(list)
    for row in sheet.rows:
        orders[cell_at(row, layout.order)].append(cell_at(row, layout.product).lstrip("0") or "0")
    longer = [values for values in orders.values() if len(values) > 1]
    return any(
        2 * sum(values == [str(first + i * step) for i in range(len(values))] for values in longer)
        > max(2, len(longer))
        for first, step in ((1, 1), (0, 1), (10, 10))
    )


def check_guessed_header(sheet: Sheet, layout: OrderRows) -> Iterator[str]:
    """Yield a warning, or raise InputError, if the guessed header may really be an order.

    Without a column of IDs, an order of rare products looks just like a header.
    """
    request, header = sheet.request, sheet.header or []
    stems = [re.sub(r"[\W_]*\d+$", "", normalise_name(name)) for name in header]
    is_named = any(ORDER_NAME.fullmatch(stem) or PRODUCT_NAME.fullmatch(stem) for stem in stems)
    is_clearly_header = is_named or len(set(stems)) < len(stems)  # as in Ware 1, Ware 2
    if sheet.header_is_a_guess and layout.order is None and not is_clearly_header:
        key = f"{request.group}.header"
        if 1 < len(header) < max(len(row.cells) for row in sheet.rows):
            raise InputError(
                f"{request.path}: is the first line a header, or an order? "
                f"Set {key}=true or {key}=false."
            )
        yield f"{request.path}: the top line is read as names; if it is an order, set {key}=false."
