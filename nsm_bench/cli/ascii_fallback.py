"""Print ASCII replacements for symbols that the console's encoding lacks."""

import codecs
import io
import sys
import unicodedata

_SYMBOLS = {"−": "-", "±": "+-", "×": "x", "·": "*", "…": "...", "†": "(a)", "‡": "(b)", "µ": "u"}
_SYMBOLS |= {"⌊": "floor(", "⌋": ")", "≤": "<=", "≥": ">=", "√": "sqrt ", "λ": "lambda", "¼": "1/4"}
_SYMBOLS |= {"°": "(c)"}


def install_ascii_fallback() -> None:
    """Make stdout and stderr replace characters that they cannot encode, such as ± with +-."""
    codecs.register_error("nsm_bench.ascii", _replace_unencodable)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="nsm_bench.ascii")


def _replace_unencodable(error: UnicodeError) -> tuple[str, int]:
    """Return the replacement text and the position to resume at, as `codecs` expects."""
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_to_ascii, error.object[error.start : error.end])), error.end


def _to_ascii(character: str) -> str:
    """Return a symbol's ASCII spelling, a Greek letter's name, or else a backslash escape."""
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if (name := unicodedata.name(character, "")).startswith("GREEK SMALL LETTER "):
        return name.split()[3].lower()
    return character.encode("ascii", "backslashreplace").decode()
