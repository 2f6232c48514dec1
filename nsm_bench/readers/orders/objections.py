"""What speaks against a reading that rests on the columns' positions."""

import re
from collections import defaultdict
from collections.abc import Iterator

from nsm_bench.errors import InputError
from nsm_bench.readers.columns import loosely
from nsm_bench.readers.orders.layout import (
    SAMPLE_ROWS,
    OrderLines,
    OrderRows,
    numbered_columns,
    products_recur,
)
from nsm_bench.readers.orders.sheet import Sheet, cell
from nsm_bench.readers.words import ORDER_WORD, PRODUCT_WORD, QUANTITY_WORD

# Unlike ORDER_WORD, it leaves out the IDs of other things, such as customer_id.
_SURELY_AN_ORDER = re.compile(
    r"(.*[\W_])?(order|basket|transaction|invoice|receipt|cart)[\W_]?(id|no|nr|number)?\.?"
)
_TIME = (
    r"\d{4}-\d\d-\d\d([ T].*)?|\d\d?([./-])\d\d?\2(\d\d){1,2}( .*)?|\d\d?:\d\d(:\d\d)?( ?[AP]M)?"
)
_PRICE = r"[$€£]? ?\d+[.,]\d\d?( ?[$€£])?"


def refuse_a_doubtful_reading(whole: Sheet, layout: OrderLines) -> None:
    sheet, request = whole._replace(rows=whole.rows[:SAMPLE_ROWS]), whole.request
    objections = [] if request.pair["basket"] else [*_to_the_order(sheet, layout)]
    objections += [] if request.pair["item"] else _to_the_product(sheet, layout)
    if objections:
        order, product = (sheet.names[j] for j in layout)
        group = request.group
        raise InputError(
            f"{request.path}: by position, {order!r} would be the order and {product!r} the "
            f"product, but {objections[0]}. Name the two columns with {group}.basket and "
            f"{group}.item, or set {group}.layout=rows if a row is a whole order."
        )


def _to_the_order(sheet: Sheet, layout: OrderLines) -> Iterator[str]:
    if not _SURELY_AN_ORDER.fullmatch(loosely(sheet.names[layout.order])):
        yield from _rivals(sheet, layout.order, _SURELY_AN_ORDER)


def _to_the_product(sheet: Sheet, layout: OrderLines) -> Iterator[str]:
    column, name = layout.product, sheet.names[layout.product]
    values = [value for row in sheet.rows if (value := cell(row, column))]
    has_more_columns = len(sheet.names) > sheet.first_column + 2
    if numbered_columns(sheet):
        yield "the header has several numbered columns of products"
    if has_more_columns and _numbers_the_lines(sheet, layout):
        yield f"{name!r} counts the lines of each order"
    if PRODUCT_WORD.fullmatch(loosely(name)):
        return
    yield from _rivals(sheet, column, PRODUCT_WORD)
    if QUANTITY_WORD.fullmatch(loosely(name)) or _SURELY_AN_ORDER.fullmatch(loosely(name)):
        yield f"{name!r} is no name for products"
    if values and all(re.fullmatch(_TIME, value) for value in values):
        yield f"{name!r} holds dates or times"
    if has_more_columns and values and all(re.fullmatch(_PRICE, value) for value in values):
        yield f"{name!r} looks like prices"
    if sheet.request.layout == "auto" and products_recur(sheet, column):
        yield f"the values of {name!r} also stand further right"


def _rivals(sheet: Sheet, column: int, word: re.Pattern[str]) -> Iterator[str]:
    """A column that is named for the job does no harm if it sorts the rows as this one does."""
    named = [j for j, name in enumerate(sheet.header or []) if word.fullmatch(loosely(name))]
    if named and not any(_sort_alike(sheet, column, j) for j in named):
        yield f"the header has {sheet.names[named[0]]!r}"


def _sort_alike(sheet: Sheet, one: int, other: int) -> bool:
    """Up to a tenth, since a product's description may be spelled in several ways."""
    pairs = {pair for row in sheet.rows if all(pair := (cell(row, one), cell(row, other)))}
    return all(len(pairs) <= 1.1 * len({pair[side] for pair in pairs}) for side in (0, 1))


def _numbers_the_lines(sheet: Sheet, layout: OrderLines) -> bool:
    """As 1, 2, 3, as 0, 1, 2 or as 10, 20, 30, in most of the orders with several lines."""
    orders = defaultdict(list)
    for row in sheet.rows:
        orders[cell(row, layout.order)].append(cell(row, layout.product).lstrip("0") or "0")
    longer = [values for values in orders.values() if len(values) > 1]
    return any(
        2 * sum(own == [str(first + i * step) for i in range(len(own))] for own in longer)
        > max(2, len(longer))
        for first, step in ((1, 1), (0, 1), (10, 10))
    )


def doubts_on_the_header(sheet: Sheet, layout: OrderRows) -> Iterator[str]:
    """Without a column of IDs, an order of rare products looks just like a header."""
    request, header = sheet.request, sheet.header or []
    words = [re.sub(r"[\W_]*\d+$", "", loosely(name)) for name in header]
    is_named = any(ORDER_WORD.fullmatch(word) or PRODUCT_WORD.fullmatch(word) for word in words)
    is_plain = is_named or len(set(words)) < len(words)  # as in Ware 1, Ware 2
    if sheet.header_is_a_guess and layout.order is None and not is_plain:
        key = f"{request.group}.header"
        if 1 < len(header) < max(len(row.cells) for row in sheet.rows):
            raise InputError(
                f"{request.path}: is the first line a header, or an order? "
                f"Set {key}=true or {key}=false."
            )
        yield f"{request.path}: the top line is read as names; if it is an order, set {key}=false."
