"""Which columns are used, and what about them deserves a word."""

import re

import numpy as np

from nsm_bench.errors import InputError, did_you_mean
from nsm_bench.readers.numbers import Cells
from nsm_bench.readers.table import TableRequest, format_names
from nsm_bench.support.arrays import Floats

# Dates that pass for numbers: by their name alone, or with a value like 20240131 or Excel's 45322.
DATE = re.compile(r"(date|datetime|timestamp)=.*|(day|time)=([2-5]\d{4}([.,]\d+)?|(19|20)\d{6})")
ID = re.compile(r"(?i:(.*[\W_])?(id|key|index|idx|no|nr|row|round)|id[\W_].*)|.*[a-z]I[dD]|#")
WAIT = re.compile("delay|wait|lag|latency", re.IGNORECASE)


def choose_columns(
    cells: Cells,
    header: list[str] | None,
    names: list[str],
    request: TableRequest,
    warnings: list[str],
) -> list[int]:
    """A named column comes last."""
    named = [find_column(names, request, *request.named_column)] if request.named_column else []
    if named and request.one_column:
        return named
    listed, excluded = (
        [find_column(names, request, f"{request.group}.{key}", name) for name in wanted or ()]
        for key, wanted in (("columns", request.columns), ("exclude", request.exclude))
    )
    unwanted = {*named, *excluded}
    if request.columns is None:
        listed = _numeric_columns(cells, header, names, unwanted, request.path, warnings)
    used = [j for j in dict.fromkeys(listed) if j not in unwanted] + named
    if not used:
        raise InputError(f"{request.path} has no numeric column.")
    return used


def _numeric_columns(
    cells: Cells,
    header: list[str] | None,
    names: list[str],
    unwanted: set[int],
    path: str,
    warnings: list[str],
) -> list[int]:
    numbers, filled = cells.numeric.sum(axis=0), (~cells.missing).sum(axis=0)
    used: list[int] = []
    left_out = []
    for j, name in enumerate(names):
        example = cells.text(int(np.argmin(cells.missing[:, j])), j)
        unnamed = header is not None and re.fullmatch(r"(Unnamed: 0(\.\d+)?)?", header[j])
        if j in unwanted:
            continue
        if not filled[j]:
            left_out += [f"{name} (empty)"] if header and header[j] else []
        elif unnamed and not used and len(names) > 1:
            left_out.append(f"{name} (row index)")
        elif 2 * numbers[j] < filled[j] or DATE.fullmatch(f"{name.lower()}={example}"):
            left_out.append(f"{name} (text or dates, such as {example[:20]!r})")
        else:
            used.append(j)
    if left_out:
        warnings.append(f"{path}: left out {format_names(left_out)}.")
    return used


def find_column(names: list[str], request: TableRequest, key: str, wanted: str) -> int:
    matches = [j for j, name in enumerate(names) if name == wanted] or [
        j for j, name in enumerate(names) if loosely(name) == loosely(wanted)
    ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"{key}={wanted} matches {len(matches)} columns of {request.path}.")
    raise InputError(
        f"{key}={wanted} is not a column of {request.path}, which has {format_names(names)}."
        + did_you_mean(wanted, names)
    )


def loosely(name: str) -> str:
    return " ".join(name.lstrip("# ").split()).casefold()


def names_held(cells: list[str], request: TableRequest) -> int:
    """How many of the columns that were asked for are named among these cells."""
    wanted = [*request.pair.values(), *(request.columns or ()), *(request.named_column or ())[1:]]
    return len({loosely(name) for name in wanted if name} & {*map(loosely, cells)})


def looks_like_an_id(name: str, values: Floats) -> bool:
    if WAIT.search(name) or np.any(values != np.floor(values)):
        return False
    steps = np.diff(values)
    distinct = len(values) >= 5 and len(np.unique(values)) == len(values)
    return bool(ID.fullmatch(name) or (distinct and ((steps > 0).all() or (steps < 0).all())))


def likely_sentinel(values: Floats) -> float | None:
    """A whole number far beyond all the others, as devices write for "no reading"."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= 5:
        return None
    for end, rest in ((0, distinct[1:]), (-1, distinct[:-1])):
        gap, value = np.abs(rest - distinct[end]).min(), distinct[end]
        # It takes less distance if it recurs, and less still as the only negative value.
        far = 10.0
        if counts[end] > 1:
            far = 0.05 if value < 0 <= rest.min() else 1.0
        if value == round(value) and gap > far * np.ptp(rest):
            return float(value)
    return None
