"""Compute delays from a log of the times at which each row was sent and its feedback received.

A row's delay is the number of later rows that were sent by the time its feedback was received.
"""

import re
from warnings import catch_warnings

import numpy as np
import pandas as pd

from nsm_bench.errors import InputError
from nsm_bench.readers.body import TableBody, incomplete_row_advice
from nsm_bench.readers.cells import CellLocator
from nsm_bench.readers.table import Table
from nsm_bench.readers.time_zones import normalise_time_zones
from nsm_bench.support.arrays import Bools, Floats

MICROSECONDS_PER_HOUR = 3600e6

_DAY, _MONTH = r"(?P<d>\d\d?)", r"(?P<m>0?[1-9]|1[0-2])"
_DATE_FORMATS = (
    rf"^{_MONTH}[/.-]{_DAY}[/.-](?P<y>\d{{4}}|\d\d)\b",
    rf"^{_DAY}[/.-]{_MONTH}[/.-](?P<y>\d{{4}}|\d\d)\b",
    rf"^(?P<y>\d\d)-{_MONTH}-{_DAY}\b",
)
_AMBIGUOUS_DATE = r"\d\d?[/.-]\d\d?[/.-]\d\d"
_TIME_OF_DAY = r"^\d\d?:\d\d[\d:.,]*(?: ?[AaPp][Mm])?$"
_KINDS_OF_TIME = {
    "has a time zone": r"[:T]\d\d.*(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)\b",
    "is a time of day without a date": _TIME_OF_DAY,
}
# pandas would make a date of "5" or "May".
_DATE_OR_TIME = r"\d\W+\w+\W+\d|\d:\d\d|^\d{8}T|[a-z]\W+\d+\W+\d"


def read_log(body: TableBody, warnings: list[str]) -> Table:
    """Return a table with one column: the delay of each row of the log, in the order sent.

    A row with no received time has an infinite delay. Raise InputError if the times are ambiguous
    or inconsistent.
    """
    request = body.request
    pair = [
        request.find_column(body.names, f"{request.group}.{key}", str(name))
        for key, name in request.column_pair.items()
    ]
    are_numbers = 2 * body.cells.numeric[:, pair[0]].sum() > len(body.lines)
    readings = [_read_numeric_times(body, pair)] if are_numbers else _read_dates(body, pair)
    never_received = body.cells.missing[:, pair] & [False, True]
    unusable = np.isnan(readings[0]) & ~never_received
    rows = np.flatnonzero(body.find_complete_rows(pair, unusable, warnings))
    readings = [np.where(never_received, np.nan, times)[rows] for times in readings]

    def locate(row: int, which: int) -> str:
        return body.locate(rows[row], pair[which])

    # If day and month can be read either way, the most plausible readings must agree.
    flaws = [(_is_early(times).sum(), _is_backward(times).any()) for times in readings]
    plausible = [readings[i] for i, flaw in enumerate(flaws) if flaw == min(flaws)]
    times = plausible[0]
    for other in plausible[1:]:
        if len(disputed := np.flatnonzero(_compute_delays(times) != _compute_delays(other))):
            where = locate(disputed[0], 1)
            raise InputError(f"{where}: day and month can be swapped; write 2024-01-31.")

    early, backward = _is_early(times), _is_backward(times)
    is_disordered = backward.any() or (early.any() and not request.drop_incomplete)
    if is_disordered and not are_numbers:
        if re.match(_TIME_OF_DAY, body.cells.text(rows[0], pair[0])):
            where = locate(int((early | backward).argmax()), 0)
            raise InputError(f"{where}: the time goes back, perhaps at midnight; add the dates.")
        _check_daylight_saving(times, early | backward, locate)
    if early.any():
        where = locate(int(early.argmax()), 1)
        if early.all() or not request.drop_incomplete:
            raise InputError(
                f"{where}: received before it was sent; {incomplete_row_advice(request)}"
            )
        warnings.append(f"{where}: dropped {early.sum()} row(s) received before they were sent.")
    if backward.any():
        warnings.append(f"{request.path} is not in the order sent, so its rows were sorted.")
    sorted_rows = np.flatnonzero(~early)[np.argsort(times[~early, 0], kind="stable")]
    name, lines = " to ".join(body.names[j] for j in pair), body.lines[rows[sorted_rows]]
    delays = _compute_delays(times[sorted_rows])[:, None]
    return Table(request.path, [name], delays, lines, pair[1:], True, warnings)


def _compute_delays(times: Floats) -> Floats:
    """Return each row's delay, in the order sent. It is infinite where nothing was received.

    Here and below, `times` has two columns: when each row was sent, and when it was received.
    """
    sent, received = times[np.argsort(times[:, 0], kind="stable")].T
    sent_by_then = np.where(np.isnan(received), np.inf, np.searchsorted(sent, received, "right"))
    return np.asarray(sent_by_then - np.arange(1, len(sent) + 1))


def _is_early(times: Floats) -> Bools:
    """Return a mask of the rows that were received before they were sent."""
    return np.asarray(times[:, 1] < times[:, 0])


def _is_backward(times: Floats) -> Bools:
    """Return a mask of the rows that were sent before the row above them."""
    return np.asarray(np.diff(times[:, 0], prepend=-np.inf) < 0)


def _read_numeric_times(body: TableBody, pair: list[int]) -> Floats:
    """Return the two columns as numbers, and raise InputError if they seem to mix units.

    The sign of that is a Unix time next to a value that is over a hundred times smaller.
    """
    values = body.to_numbers(pair)
    sizes = np.unique(values[values > 0])
    for i in np.flatnonzero(sizes[1:] > 100 * sizes[:-1]):
        if any(0.9 < sizes[i + 1] / 10**power < 2.5 for power in (9, 12, 15, 18)):
            row, which = np.argwhere(values == sizes[i + 1])[0]
            raise InputError(
                f"{body.locate(row, pair[which])}: the log mixes units, such as seconds and "
                f"milliseconds ({sizes[i]:.0f} and {sizes[i + 1]:.0f}); use one for all its times."
            )
    return values


def _read_dates(body: TableBody, pair: list[int]) -> list[Floats]:
    """Return the possible readings of the two columns, in microseconds, with NaN where unreadable.

    There is one reading for each order of day, month and year that parses the most cells.
    """
    columns = [body.cells.column(j).mask(body.cells.missing[:, j], "") for j in pair]
    text = pd.concat(columns, ignore_index=True).str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    text = text.where(text.str.contains(_DATE_OR_TIME), "")

    def locate(cell: int) -> str:
        which, row = divmod(cell, len(body.lines))
        return body.locate(row, pair[which])

    text = normalise_time_zones(text, locate)
    for kind, pattern in _KINDS_OF_TIME.items():
        marked = text[text != ""].str.contains(pattern)
        if marked.any() and not marked.all():
            other = text[marked.idxmin()]
            raise InputError(
                f"{locate(marked.idxmax())}: the log mixes two kinds of time, as this one "
                f"{kind}, unlike {other!r}; write them all in one way."
            )
    forms = _DATE_FORMATS if text.str.match(_AMBIGUOUS_DATE).any() else ()
    readings = [_parse_times(_to_year_first(text, form)) for form in forms] or [_parse_times(text)]
    fewest = min(np.isnan(reading).sum() for reading in readings)
    return [reading.reshape(2, -1).T for reading in readings if np.isnan(reading).sum() == fewest]


def _to_year_first(text: pd.Series, form: str) -> pd.Series:
    """Rewrite dates such as 31/01/24 as 2024-01-31, using a pattern from `_DATE_FORMATS`."""
    date = text.str.extract(form + "(?P<rest>.*)")
    year = ("20" + date.y).where(date.y < "69", "19" + date.y).str[-4:]  # strptime's rule
    written = year + "-" + date.m.str.zfill(2) + "-" + date.d.str.zfill(2) + date.rest
    return written.fillna("").where(text.str.match(_AMBIGUOUS_DATE), text)


def _parse_times(text: pd.Series) -> Floats:
    """Parse dates and times to microseconds since 1970, with NaN for unreadable cells."""
    microseconds = np.full(len(text), np.nan)
    with catch_warnings(action="ignore"):
        for form in ("ISO8601", "mixed"):  # the second is a hundred times slower
            unread = np.isnan(microseconds)
            times = pd.to_datetime(text[unread], format=form, errors="coerce", utc=True)
            since = (times - pd.Timestamp(0, unit="s", tz="UTC")) / pd.Timedelta(microseconds=1)
            microseconds[unread] = since.to_numpy(dtype=float, na_value=np.nan)
    return microseconds


def _check_daylight_saving(times: Floats, disordered: Bools, locate: CellLocator) -> None:
    """Raise InputError if the end of daylight saving time explains the `disordered` rows.

    Clocks go back by an hour, early on a Sunday in the autumn of either hemisphere.
    """
    when = pd.to_datetime(times[disordered, 0], unit="us")
    at_night = (when.day_of_week == 6) & (when.hour < 4) & when.month.isin([3, 4, 10, 11])
    setback = np.nanmin([np.diff(times[:, 0], prepend=-np.inf), times[:, 1] - times[:, 0]], axis=0)
    if at_night.all() and setback.min() >= -MICROSECONDS_PER_HOUR:
        raise InputError(
            f"{locate(int(disordered.argmax()), 0)}: the clocks seem to go back here, at the end "
            "of daylight saving time; write the times in UTC, or with their offsets."
        )
