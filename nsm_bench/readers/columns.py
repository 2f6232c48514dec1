"""Find columns by name, choose the ones to use, and detect IDs and marks for missing values."""

import re

import numpy as np

from nsm_bench.errors import InputError, did_you_mean
from nsm_bench.readers.cells import Cells
from nsm_bench.readers.table import TableRequest, format_names
from nsm_bench.support.arrays import Floats

# Matches "name=value" for a date that looks like a number, such as 20240131 or Excel's 45322.
_NUMERIC_DATE = re.compile(
    r"(date|datetime|timestamp)=.*|(day|time)=([2-5]\d{4}([.,]\d+)?|(19|20)\d{6})"
)
_ID_NAME = re.compile(r"(?i:(.*[\W_])?(id|key|index|idx|no|nr|row|round)|id[\W_].*)|.*[a-z]I[dD]|#")
_DELAY_NAME = re.compile("delay|wait|lag|latency", re.IGNORECASE)
# The header of a row index that pandas saved: empty, or "Unnamed: 0" after a second save.
INDEX_NAME = re.compile(r"(Unnamed: 0(\.\d+)?)?")


def choose_columns(
    cells: Cells,
    header: list[str] | None,
    names: list[str],
    request: TableRequest,
    warnings: list[str],
) -> list[int]:
    """Return the positions of the columns to use, with the request's `named_column` last.

    These are the columns that the request lists, or else all numeric ones, minus the excluded ones.
    """
    named = [find_column(names, request, *request.named_column)] if request.named_column else []
    if named and request.one_column:
        return named
    listed, excluded = (
        [find_column(names, request, f"{request.group}.{key}", name) for name in requested or ()]
        for key, requested in (("columns", request.columns), ("exclude", request.exclude))
    )
    skipped = {*named, *excluded}
    if request.columns is None:
        listed = _find_numeric_columns(cells, header, names, skipped, request.path, warnings)
    used = [j for j in dict.fromkeys(listed) if j not in skipped] + named
    if not used:
        raise InputError(f"{request.path} has no numeric column.")
    return used


def _find_numeric_columns(
    cells: Cells,
    header: list[str] | None,
    names: list[str],
    skipped: set[int],
    path: str,
    warnings: list[str],
) -> list[int]:
    """Return the positions of the numeric columns that are not in `skipped`.

    Empty columns, a row index, text and dates are left out, with a warning.
    """
    numbers, filled = cells.numeric.sum(axis=0), (~cells.missing).sum(axis=0)
    used: list[int] = []
    left_out = []
    for j, name in enumerate(names):
        example = cells.text(int(np.argmin(cells.missing[:, j])), j)
        unnamed = header is not None and INDEX_NAME.fullmatch(header[j])
        if j in skipped:
            continue
        if not filled[j]:
            left_out += [f"{name} (empty)"] if header and header[j] else []
        elif unnamed and not used and len(names) > 1:
            left_out.append(f"{name} (row index)")
        elif 2 * numbers[j] < filled[j] or _NUMERIC_DATE.fullmatch(f"{name.lower()}={example}"):
            left_out.append(f"{name} (text or dates, such as {example[:20]!r})")
        else:
            used.append(j)
    if left_out:
        warnings.append(f"{path}: left out {format_names(left_out)}.")
    return used


def find_column(names: list[str], request: TableRequest, key: str, requested: str) -> int:
    """Return the position of the column called `requested`, preferring an exact match.

    If no single column matches, raise InputError, naming the config key `key`.
    """
    matches = [j for j, name in enumerate(names) if name == requested] or [
        j for j, name in enumerate(names) if normalise_name(name) == normalise_name(requested)
    ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"{key}={requested} matches {len(matches)} columns of {request.path}.")
    raise InputError(
        f"{key}={requested} is not a column of {request.path}, which has {format_names(names)}."
        + did_you_mean(requested, names)
    )


def normalise_name(name: str) -> str:
    """Return a column's name in lower case, without a leading # or surplus spaces."""
    return " ".join(name.lstrip("# ").split()).casefold()


def count_requested_names(cells: list[str], request: TableRequest) -> int:
    """Return how many of the column names in the request occur among these cells."""
    requested = [*request.column_pair.values(), *(request.columns or ())]
    requested += (request.named_column or ())[1:]
    return len({normalise_name(name) for name in requested if name} & {*map(normalise_name, cells)})


def looks_like_an_id(name: str, values: Floats) -> bool:
    """Return whether a column holds integers that are named like an ID or strictly monotone."""
    if _DELAY_NAME.search(name) or np.any(values != np.floor(values)):
        return False
    steps = np.diff(values)
    distinct = len(values) >= 5 and len(np.unique(values)) == len(values)
    return bool(_ID_NAME.fullmatch(name) or (distinct and ((steps > 0).all() or (steps < 0).all())))


def find_sentinel(values: Floats) -> float | None:
    """Return an integer far from all other values, such as -999 for "no reading", or None."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= 5:
        return None
    for end, rest in ((0, distinct[1:]), (-1, distinct[:-1])):
        gap, value = np.abs(rest - distinct[end]).min(), distinct[end]
        # A smaller gap suffices if the value recurs, especially as the only negative value.
        min_relative_gap = 10.0
        if counts[end] > 1:
            min_relative_gap = 0.05 if value < 0 <= rest.min() else 1.0
        if value == round(value) and gap > min_relative_gap * np.ptp(rest):
            return float(value)
    return None
