"""Find the separator and header of a table that may hold no numbers: orders, or a log of times."""

import csv
import io
import itertools
import re
from collections import Counter

from nsm_bench.readers import text
from nsm_bench.readers.cells import is_number
from nsm_bench.readers.table import TableRequest, normalise_name
from nsm_bench.readers.text import SAMPLE_ROWS, Row

# What the columns of orders, products and quantities tend to be called.
ORDER_NAME = re.compile(
    r"(.*[\W_])?(order|basket|transaction|invoice|receipt|cart|t?id)s?[\W_]?(id|no|nr|number)?\.?"
)
PRODUCT_NAME = re.compile(
    r"(item|product|sku|article|stock ?code|description)s?"
    r"([\W_]?(id|no|name|code|\d+|description|\(s\)))?"
)
QUANTITY_NAME = re.compile(r"(.*[\W_])?(qty|quantity|units|menge|anzahl)([\W_].*)?")
_SEPARATORS = "\t;,|"


def split_products(cells: list[str]) -> list[str]:
    """Return the products in a row's cells, splitting a single cell that holds a list.

    A list may be written as tea,mug or as ['tea', 'mug'].
    """
    if len(cells) != 1:
        return cells
    (cell,) = cells
    if text.LIST_SEPARATOR in cell:
        return cell.split(text.LIST_SEPARATOR)
    inner = cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "{}") else cell
    if inner != cell and re.match(r"\s*['\"]", inner):
        return [single or double for single, double in re.findall(r"'([^']*)'|\"([^\"]*)\"", inner)]
    return [name.strip() for name in re.split("[,;|]", inner)]


def find_separator(content: str, request: TableRequest) -> str:
    """Return the separator that best reveals the requested column names and splits the rows.

    A comma or bar that only occurs within names splits fewer rows than the true separator.
    """
    if declared := text.declared_separator(content):
        return declared
    start = content[: 2**18]

    def sample(separator: str) -> list[list[str]]:
        """Return the first non-empty rows as this separator splits them, or [] on an error."""
        lines = io.StringIO(start, newline=None)
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            return [row for row in itertools.islice(rows, SAMPLE_ROWS) if "".join(row).strip()]
        except csv.Error:
            return []

    def score(separator: str) -> tuple[int, int, int, int]:
        """Return the signs that this is the separator, with the most important first."""
        split = [row for row in sample(separator) if len(row) > 1]
        equally_wide = max(Counter(map(len, split)).values(), default=0)
        # An order's ID holds no separator, though a product's name may.
        clean_starts = sum(not set(row[0]) & set(_SEPARATORS) for row in split)
        names = max((request.count_names_in(row) for row in split), default=0)
        return names, len(split), equally_wide, clean_starts

    best, by_spaces = max(_SEPARATORS, key=score), sample(" ")
    if 10 * score(best)[1] > len(by_spaces):
        return best
    # Spaces also occur within names, so they separate only numbers, or a header and even rows.
    are_numbers = all(word.isdigit() for row in by_spaces[1:] for word in row if word)
    are_even = len({len(list(filter(None, row))) for row in by_spaces}) == 1
    return " " if are_numbers or are_even else best


def find_header_row(sample: list[Row], request: TableRequest) -> int | None:
    """Return the index of the header in `sample`, or None. The rows above it are a title.

    A header below the first row needs clear evidence, so that no order is skipped as a title.
    """
    counts = [request.count_names_in(row.cells) if row.width > 1 else 0 for row in sample]
    if any(counts) and (request.header is not False or request.times):
        return counts.index(max(counts))
    if not request.header:
        return None
    for i, row in enumerate(sample[:20]):
        names = [normalise_name(name) for name in row.cells]
        known = [bool(ORDER_NAME.fullmatch(name) or PRODUCT_NAME.fullmatch(name)) for name in names]
        if sum(known) >= 2 or (i == 0 and all(known)):
            return i
    # A lone cell above rows that all have several is a title.
    start = len(list(itertools.takewhile(lambda row: len(row.cells) == 1, sample)))
    if start == len(sample) or any(len(row.cells) == 1 for row in sample[start : start + 5]):
        start = 0
    if request.header is True or _looks_like_header(sample[start], sample[start + 1 :]):
        return start
    return None


def _looks_like_header(first: Row, rest: list[Row]) -> bool:
    """Return whether the first row differs from the rest as a header does.

    A header's cells do not recur below it, do not start with numbers, and lack the shape of an ID.
    """

    def shape(value: str) -> str:
        """Return the value with each letter replaced by a, and each run of digits by 9."""
        return re.sub(r"\d+", "9", re.sub(r"[^\W\d]", "a", value))

    if first.cells[-3:] == [str(j) for j in range(len(first.cells))][-3:] and len(first.cells) > 2:
        return True  # pandas numbers the columns that have no names
    later = {value for row in rest for value in split_products(row.cells)}
    names = list(filter(None, split_products(first.cells)))
    is_data = any(map(is_number, split_products(first.cells)[:2])) or not later.isdisjoint(names)
    like_an_id = bool(rest) and "9" in shape(first.cells[0]) == shape(rest[0].cells[0])
    return not is_data and not like_an_id
