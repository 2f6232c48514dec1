"""Delays from a log: how many later rows were sent by the time each row was received."""

import re
from collections.abc import Callable
from warnings import catch_warnings

import numpy as np
import pandas as pd

from nsm_bench.errors import InputError
from nsm_bench.readers.body import Body, way_out
from nsm_bench.readers.table import Table
from nsm_bench.readers.zones import with_plain_zones
from nsm_bench.support.arrays import Bools, Floats

Locator = Callable[[int, int], str]  # from a row, and 0 for sent or 1 for received

HOUR = 3600e6  # microseconds

_DAY, _MONTH = r"(?P<d>\d\d?)", r"(?P<m>0?[1-9]|1[0-2])"
_ORDERS = (
    rf"^{_MONTH}[/.-]{_DAY}[/.-](?P<y>\d{{4}}|\d\d)\b",
    rf"^{_DAY}[/.-]{_MONTH}[/.-](?P<y>\d{{4}}|\d\d)\b",
    rf"^(?P<y>\d\d)-{_MONTH}-{_DAY}\b",
)
_ANY_ORDER = r"\d\d?[/.-]\d\d?[/.-]\d\d"
_TIME_OF_DAY = r"^\d\d?:\d\d[\d:.,]*(?: ?[AaPp][Mm])?$"
_CLOCKS = {
    "has a time zone": r"[:T]\d\d.*(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)\b",
    "is a time of day without a date": _TIME_OF_DAY,
}
# pandas would make a date of "5" or "May".
_DATE_OR_TIME = r"\d\W+\w+\W+\d|\d:\d\d|^\d{8}T|[a-z]\W+\d+\W+\d"


def read_log(body: Body, warnings: list[str]) -> Table:
    request, pair = body.request, body.pair()
    are_numbers = 2 * body.cells.numeric[:, pair[0]].sum() > len(body.lines)
    readings = [_numbers(body, pair)] if are_numbers else _times(body, pair)
    never = body.cells.missing[:, pair] & [False, True]
    rows = np.flatnonzero(body.complete_rows(pair, np.isnan(readings[0]) & ~never, warnings))
    readings = [np.where(never, np.nan, times)[rows] for times in readings]

    def place(row: int, which: int) -> str:
        return body.place(rows[row], pair[which])

    # If day and month can be read either way, the readings that make most sense must agree.
    flaws = [(_early(times).sum(), _backward(times).any()) for times in readings]
    sensible = [each for each, flaw in zip(readings, flaws, strict=True) if flaw == min(flaws)]
    times = sensible[0]
    for other in sensible[1:]:
        if len(disputed := np.flatnonzero(_delays(times) != _delays(other))):
            where = place(disputed[0], 1)
            raise InputError(f"{where}: day and month can be swapped; write 2024-01-31.")

    early, backward = _early(times), _backward(times)
    is_disordered = backward.any() or (early.any() and not request.drop_incomplete)
    if is_disordered and not are_numbers:
        if re.match(_TIME_OF_DAY, body.cells.text(rows[0], pair[0])):
            where = place(int((early | backward).argmax()), 0)
            raise InputError(f"{where}: the time goes back, perhaps at midnight; add the dates.")
        _refuse_a_change_of_clocks(times, early | backward, place)
    if early.any():
        where = place(int(early.argmax()), 1)
        if early.all() or not request.drop_incomplete:
            raise InputError(f"{where}: received before it was sent; {way_out(request)}")
        warnings.append(f"{where}: dropped {early.sum()} row(s) received before they were sent.")
    if backward.any():
        warnings.append(f"{request.path} is not in the order sent, so its rows were sorted.")
    kept = np.flatnonzero(~early)[np.argsort(times[~early, 0], kind="stable")]
    name, lines = " to ".join(body.names[j] for j in pair), body.lines[rows[kept]]
    return Table(
        request.path, [name], _delays(times[kept])[:, None], lines, pair[1:], True, warnings
    )


def _delays(times: Floats) -> Floats:
    """Each row's delay, in the order sent. It is infinite where nothing was received."""
    sent, received = times[np.argsort(times[:, 0], kind="stable")].T
    sent_by_then = np.where(np.isnan(received), np.inf, np.searchsorted(sent, received, "right"))
    return np.asarray(sent_by_then - np.arange(1, len(sent) + 1))


def _early(times: Floats) -> Bools:
    return np.asarray(times[:, 1] < times[:, 0])


def _backward(times: Floats) -> Bools:
    return np.asarray(np.diff(times[:, 0], prepend=-np.inf) < 0)


def _numbers(body: Body, pair: list[int]) -> Floats:
    """Refuses Unix times beside numbers that are a hundred times smaller."""
    values = body.numbers(pair)
    sizes = np.unique(values[values > 0])
    for i in np.flatnonzero(sizes[1:] > 100 * sizes[:-1]):
        if any(0.9 < sizes[i + 1] / 10**power < 2.5 for power in (9, 12, 15, 18)):
            row, which = np.argwhere(values == sizes[i + 1])[0]
            raise InputError(
                f"{body.place(row, pair[which])}: the log mixes units, such as seconds and "
                f"milliseconds ({sizes[i]:.0f} and {sizes[i + 1]:.0f}); use one for all its times."
            )
    return values


def _times(body: Body, pair: list[int]) -> list[Floats]:
    """Microseconds or NaN, for each order of day and month that reads the most cells."""
    columns = [body.cells.column(j).mask(body.cells.missing[:, j], "") for j in pair]
    text = pd.concat(columns, ignore_index=True).str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    text = text.where(text.str.contains(_DATE_OR_TIME), "")

    def place(cell: int) -> str:
        which, row = divmod(cell, len(body.lines))
        return body.place(row, pair[which])

    text = with_plain_zones(text, place)
    for kind, pattern in _CLOCKS.items():
        marked = text[text != ""].str.contains(pattern)
        if marked.any() and not marked.all():
            other = text[marked.idxmin()]
            raise InputError(
                f"{place(marked.idxmax())}: the log mixes two kinds of time, as this one "
                f"{kind}, unlike {other!r}; write them all in one way."
            )
    orders = _ORDERS if text.str.match(_ANY_ORDER).any() else ()
    readings = [_parsed(_year_first(text, order)) for order in orders] or [_parsed(text)]
    fewest = min(np.isnan(reading).sum() for reading in readings)
    return [each.reshape(2, -1).T for each in readings if np.isnan(each).sum() == fewest]


def _year_first(text: pd.Series, order: str) -> pd.Series:
    date = text.str.extract(order + "(?P<rest>.*)")
    year = ("20" + date.y).where(date.y < "69", "19" + date.y).str[-4:]  # as strptime has it
    written = year + "-" + date.m.str.zfill(2) + "-" + date.d.str.zfill(2) + date.rest
    return written.fillna("").where(text.str.match(_ANY_ORDER), text)


def _parsed(text: pd.Series) -> Floats:
    microseconds = np.full(len(text), np.nan)
    with catch_warnings(action="ignore"):
        for form in ("ISO8601", "mixed"):  # the second is a hundred times slower
            unread = np.isnan(microseconds)
            times = pd.to_datetime(text[unread], format=form, errors="coerce", utc=True)
            since = (times - pd.Timestamp(0, unit="s", tz="UTC")) / pd.Timedelta(microseconds=1)
            microseconds[unread] = since.to_numpy(dtype=float, na_value=np.nan)
    return microseconds


def _refuse_a_change_of_clocks(times: Floats, disordered: Bools, place: Locator) -> None:
    """Clocks go back by an hour, early on a Sunday in the autumn of either hemisphere."""
    when = pd.to_datetime(times[disordered, 0], unit="us")
    at_night = (when.day_of_week == 6) & (when.hour < 4) & when.month.isin([3, 4, 10, 11])
    setback = np.nanmin([np.diff(times[:, 0], prepend=-np.inf), times[:, 1] - times[:, 0]], axis=0)
    if at_night.all() and setback.min() >= -HOUR:
        raise InputError(
            f"{place(int(disordered.argmax()), 0)}: the clocks seem to go back here, at the end "
            "of daylight saving time; write the times in UTC, or with their offsets."
        )
