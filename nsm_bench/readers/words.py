"""The separator and the header of a table that need hold no number: orders, or a log of times."""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter

from nsm_bench.readers import text
from nsm_bench.readers.cells import is_number
from nsm_bench.readers.columns import loosely, names_held
from nsm_bench.readers.table import TableRequest
from nsm_bench.readers.text import SAMPLE_ROWS, Row

# What the columns of orders, products and quantities tend to be called.
ORDER_WORD = re.compile(
    r"(.*[\W_])?(order|basket|transaction|invoice|receipt|cart|t?id)s?[\W_]?(id|no|nr|number)?\.?"
)
PRODUCT_WORD = re.compile(
    r"(item|product|sku|article|stock ?code|description)s?"
    r"([\W_]?(id|no|name|code|\d+|description|\(s\)))?"
)
QUANTITY_WORD = re.compile(r"(.*[\W_])?(qty|quantity|units|menge|anzahl)([\W_].*)?")
_SEPARATORS = "\t;,|"


def products_in(cells: list[str]) -> list[str]:
    """A lone cell may be a list, such as tea,mug or ['tea', 'mug']."""
    if len(cells) != 1:
        return cells
    (whole,) = cells
    if text.LISTED in whole:
        return whole.split(text.LISTED)
    inner = whole[1:-1] if whole[:1] + whole[-1:] in ("[]", "{}") else whole
    if inner != whole and re.match(r"\s*['\"]", inner):
        return [single or double for single, double in re.findall(r"'([^']*)'|\"([^\"]*)\"", inner)]
    return [name.strip() for name in re.split("[,;|]", inner)]


def separator_of(whole: str, request: TableRequest) -> str:
    """The one that splits the most rows alike. A bar or a comma within names splits fewer."""
    if declared := text.declared_separator(whole):
        return declared
    start = whole[: 2**18]

    def sample(separator: str) -> list[list[str]]:
        rows = csv.reader(
            io.StringIO(start, newline=None), delimiter=separator, skipinitialspace=True
        )
        with contextlib.suppress(csv.Error):
            return [row for row in itertools.islice(rows, SAMPLE_ROWS) if "".join(row).strip()]
        return []

    def merit(separator: str) -> tuple[int, int, int, int]:
        split = [row for row in sample(separator) if len(row) > 1]
        alike = max(Counter(map(len, split)).values(), default=0)
        # An order's ID holds no separator, though a product's name may.
        clean_starts = sum(not set(row[0]) & set(_SEPARATORS) for row in split)
        return (
            max((names_held(row, request) for row in split), default=0),
            len(split),
            alike,
            clean_starts,
        )

    best, by_spaces = max(_SEPARATORS, key=merit), sample(" ")
    if 10 * merit(best)[1] > len(by_spaces):
        return best
    # Spaces also stand within names, so they separate only numbers, or a header and even rows.
    are_numbers = all(word.isdigit() for row in by_spaces[1:] for word in row if word)
    are_even = len({len(list(filter(None, row))) for row in by_spaces}) == 1
    return " " if are_numbers or are_even else best


def header_row(sample: list[Row], request: TableRequest) -> int | None:
    """Rows above it are a title. So that no order is taken for one, it must be plain to see."""
    held = [names_held(row.cells, request) if row.width > 1 else 0 for row in sample]
    if any(held) and (request.header is not False or request.times):
        return held.index(max(held))
    if not request.header:
        return None
    for i, row in enumerate(sample[:20]):
        words = [loosely(name) for name in row.cells]
        known = [bool(ORDER_WORD.fullmatch(w) or PRODUCT_WORD.fullmatch(w)) for w in words]
        if sum(known) >= 2 or (i == 0 and all(known)):
            return i
    # A lone cell above rows that all have several is a title.
    start = len(list(itertools.takewhile(lambda row: len(row.cells) == 1, sample)))
    if start == len(sample) or any(len(row.cells) == 1 for row in sample[start : start + 5]):
        start = 0
    if request.header is True or _is_unlike_the_rest(sample[start], sample[start + 1 :]):
        return start
    return None


def _is_unlike_the_rest(first: Row, rest: list[Row]) -> bool:
    """A name neither comes again, nor is it a number, nor has it the form of the ID below it."""

    def form(value: str) -> str:
        return re.sub(r"\d+", "9", re.sub(r"[^\W\d]", "a", value))

    if first.cells[-3:] == [str(j) for j in range(len(first.cells))][-3:] and len(first.cells) > 2:
        return True  # pandas numbers the columns that have no names
    later = {value for row in rest for value in products_in(row.cells)}
    names = list(filter(None, products_in(first.cells)))
    is_data = any(map(is_number, products_in(first.cells)[:2])) or not later.isdisjoint(names)
    like_an_id = bool(rest) and "9" in form(first.cells[0]) == form(rest[0].cells[0])
    return not is_data and not like_an_id
