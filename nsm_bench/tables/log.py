"""Delays from a log: how many later rows were sent by the time each row was received."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from nsm_bench.arrays import Floats
from nsm_bench.errors import InputError
from nsm_bench.tables.numbers import Cells

Place = Callable[[int, int], str]


def readings(cells: Cells, pair: list[int]) -> list[Floats]:
    """The two columns as microseconds, for each order of day and month. NaN is unreadable."""
    text = pd.concat([cells.column(j).mask(cells.missing[:, j]) for j in pair], ignore_index=True)
    found = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        first = next(iter(text.dropna()), "")
        guesses = {guess_datetime_format(first, dayfirst=order) for order in (False, True)}
        forms = (
            ["ISO8601"]
            if first[:4].isdigit() and first[4:5] == "-"
            else sorted(filter(None, guesses))
        )
        for form in forms or ["%H:%M:%S", "%H:%M:%S.%f", "%H:%M"]:
            times = pd.to_datetime(text, format=form, errors="coerce", utc=True)
            since = (times - times.min()) / pd.Timedelta(microseconds=1)
            found.append(since.to_numpy(dtype=float, na_value=np.nan).reshape(2, -1).T)
    fewest = min(np.isnan(reading).sum() for reading in found)
    return [reading for reading in found if np.isnan(reading).sum() == fewest]


def delays_of(candidates: list[Floats], place: Place) -> Floats:
    """Infinite where nothing was received. The readings that make sense must agree."""
    sensible = [times for times in candidates if not _disorder(times, place)]
    if not sensible:
        raise InputError(_disorder(candidates[0], place))
    first, *others = (
        np.where(np.isnan(received), np.inf, np.searchsorted(sent, received, "right"))
        - np.arange(1, len(sent) + 1)
        for sent, received in (times.T for times in sensible)
    )
    if len(disputed := np.flatnonzero(np.any(first != np.array([first, *others]), axis=0))):
        row = disputed[0]
        raise InputError(f"{place(row, 1)}: day and month can be swapped; write 2024-01-31.")
    return first.astype(float)


def _disorder(times: Floats, place: Place) -> str:
    sent, received = times.T
    for row in np.flatnonzero(np.diff(sent) < 0)[:1]:
        return f"{place(row + 1, 0)}: sent before the row above; sort the log by this column."
    for row in np.flatnonzero(received < sent)[:1]:
        return f"{place(row, 1)}: received before it was sent."
    return ""
