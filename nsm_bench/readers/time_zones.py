"""Rewrite time zones as plain offsets from UTC before pandas parses the times.

pandas would drop a zone that it does not know, and reverse the sign of one written as UTC+1.
"""

from collections.abc import Callable

import pandas as pd

from nsm_bench.errors import InputError

_CLOCK = r"\d:\d\d(?::\d\d)?(?:\.\d+)?(?: ?[AaPp]\.?[Mm]\b\.?)?"
_OFFSET = (
    # After any other name, only four digits are ISO's: in POSIX's CET-1, the sign is reversed.
    rf"^(?P<before>.*?{_CLOCK}) ?\(?(?:(?i:UTC|GMT)|[A-Z]{{3,5}}(?= ?[+-]\d\d:?\d\d))? ?"
    r"(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?\)?"
    r"(?P<year> \d{4})?(?: ?\(.*\)|\[.*]| [A-Z]+)?$"  # a name after the offset adds nothing
)
_NAME = rf"^(?P<before>.*?{_CLOCK})[ (\[]*(?P<name>[A-Za-z][A-Za-z_/ ]*?)[)\]]?(?P<year> \d{{4}})?$"
_UTC_NAMES = ("Z", "UTC", "GMT")


def normalise_time_zones(text: pd.Series, locate: Callable[[int], str]) -> pd.Series:
    """Return the times with each zone written as an offset, such as +01:00.

    An unknown zone is dropped if all times are in it, and otherwise raises InputError. `locate`
    describes where the cell with a given index is in the file.
    """
    text = text.str.replace("[\\s\u00a0\u202f]+", " ", regex=True).str.replace("−", "-")
    offset = text.str.extract(_OFFSET).fillna({"minutes": "00", "year": ""})
    plain = offset.before + offset.year + " " + offset.sign + offset.hours.str.zfill(2)
    text = (plain + ":" + offset.minutes).fillna(text)
    if (unread := text.str.contains(rf"(?i)(?:UTC|GMT|{_CLOCK} ?\(?[A-Z]{{3,}}) ?[+-]")).any():
        raise InputError(
            f"{locate(unread.idxmax())}: its offset from UTC cannot be read; "
            "write it last, as in 2024-01-31 09:00 +01:00."
        )

    named = text.str.extract(_NAME).fillna({"year": ""})
    names = named["name"].str.upper()
    is_a_zone = names.notna() & ~names.str.replace(".", "").isin(["AM", "PM"])
    unknown = is_a_zone & ~names.isin(_UTC_NAMES)
    without_zone = named.before + named.year
    if not unknown.any():
        return text.where(~is_a_zone, without_zone + " +00:00")
    if is_a_zone[text != ""].all() and names[is_a_zone].nunique() == 1:
        return without_zone.fillna("")  # if all times share a zone, it does not affect delays
    cell = unknown.idxmax()
    raise InputError(
        f"{locate(cell)}: the zone {named['name'][cell]} is not known, and not all times are in "
        "it; write them in UTC, or with offsets such as -05:00."
    )
