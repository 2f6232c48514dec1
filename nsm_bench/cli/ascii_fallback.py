"""Symbols on a console whose encoding lacks them."""

import codecs
import io
import sys
import unicodedata

_SYMBOLS = {"−": "-", "±": "+-", "×": "x", "·": "*", "…": "...", "†": "(a)", "‡": "(b)", "µ": "u"}
_SYMBOLS |= {"⌊": "floor(", "⌋": ")", "≤": "<=", "≥": ">=", "√": "sqrt ", "λ": "lambda", "¼": "1/4"}
_SYMBOLS |= {"°": "(c)"}


def spell_out_what_cannot_be_printed() -> None:
    codecs.register_error("nsm_bench.spelled", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="nsm_bench.spelled")


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


def _spelled(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if (name := unicodedata.name(character, "")).startswith("GREEK SMALL LETTER "):
        return name.split()[3].lower()
    return character.encode("ascii", "backslashreplace").decode()
