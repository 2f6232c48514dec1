"""What a cell can look like."""

import re

_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_THOUSANDS = r"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+"

# A number under each convention, with or without marks between the thousands.
WITH_POINT = rf"[+-]?(?:(?:[0-9]+|{_THOUSANDS.format(mark=',')})(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}"
WITH_COMMA = rf"[+-]?(?:(?:[0-9]+|{_THOUSANDS.format(mark='[.]')})(?:,[0-9]+)?|,[0-9]+){_EXPONENT}"

# Compared in lower case.
MISSING = ("", "-", "--", ".", "?", "na", "n/a", "#n/a", "nan", "<na>", "null", "none", "missing")

# Stands for a formula without a value. It passes for a number, but is too large to be used.
UNCALCULATED = "9e999"

# What spreadsheets print inside a number: a typographic minus, and fixed spaces for thousands.
RESPELLED = {"−": "-", "\u00a0": "", "\u202f": ""}

CURRENCY = "[$€£¥₹₩₽]"
# How money and shares are printed, and the plain number of each.
NUMBER_FORMAT_PATTERNS = {
    rf"^([(+-]?){CURRENCY} ?([(+-]?[0-9.,]+\)?)$": r"\1\2",
    rf"^([(+-]?[0-9.,]+) ?{CURRENCY}(\)?)$": r"\1\2",
    r"^\(([0-9.,]+)\)$": r"-\1",
    r"^([0-9]+[.,][0-9.,]+)-$": r"-\1",
    r"^([+-]?[0-9.,]+) ?%$": r"\1e-2",
}

_PLAIN = str.maketrans(RESPELLED)
_NUMBER = re.compile(f"{WITH_POINT}|{WITH_COMMA}")


def is_number(cell: str) -> bool:
    plain = cell.strip().translate(_PLAIN)
    for dressed, bare in NUMBER_FORMAT_PATTERNS.items():
        plain = re.sub(dressed, bare, plain)
    return bool(_NUMBER.fullmatch(plain))


def is_text(cell: str) -> bool:
    return not is_number(cell) and cell.strip().lower() not in MISSING
