"""Match the column names that the user gives against a table's header."""

import re

from nsm_bench.errors import InputError, did_you_mean
from nsm_bench.readers.table import TableRequest, format_names

# The header of a row index that pandas saved: empty, or "Unnamed: 0" after a second save.
INDEX_NAME = re.compile(r"(Unnamed: 0(\.\d+)?)?")


def find_column(names: list[str], request: TableRequest, key: str, target: str) -> int:
    """Return the position of the column called `requested`, preferring an exact match.

    If no single column matches, raise InputError, naming the config key `key`.
    """
    similar = [j for j, name in enumerate(names) if normalise_name(name) == normalise_name(target)]
    matches = [j for j in similar if names[j] == target] or similar
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"{key}={target} matches {len(matches)} columns of {request.path}.")
    raise InputError(
        f"{key}={target} is not a column of {request.path}, which has {format_names(names)}."
        + did_you_mean(target, names)
    )


def normalise_name(name: str) -> str:
    """Return a column's name in lower case, without a leading # or surplus spaces."""
    return " ".join(name.lstrip("# ").split()).casefold()


def count_requested_names(cells: list[str], request: TableRequest) -> int:
    """Return how many of the column names in the request occur among these cells."""
    requested = [*request.column_pair.values(), *(request.columns or ())]
    requested += (request.named_column or ())[1:]
    return len({normalise_name(name) for name in requested if name} & {*map(normalise_name, cells)})
