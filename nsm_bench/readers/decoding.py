"""Decode a file's bytes, in the encoding that the user names or that chardet detects."""

import re

import chardet

from nsm_bench.errors import InputError
from nsm_bench.readers.table import TableRequest

# A table has too few words to distinguish code pages, so only the commonest one is a candidate.
_CODE_PAGE = "cp1252"
_UNICODE = [f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")]
_CANDIDATES = ["utf-8", "utf-8-sig", *_UNICODE, _CODE_PAGE]

# chardet expects prose. It takes a header that starts with "BMI" for a bitmap and control
# characters for binary data, and digits make it mistake the byte order of UTF-16. So it is shown a
# copy in which printable ASCII is "x" and control characters are DEL. That copy is valid in the
# same encodings as the file, provided that bytes 0 to 2 stay, which UTF-32 needs.
_CONTROLS = bytes(byte for byte in range(3, 32) if byte not in b"\t\n\r")
_PRINTABLE = bytes([*b"\t\n\r", *range(32, 128)])
_MASK = bytes.maketrans(_CONTROLS + _PRINTABLE, b"\x7f" * len(_CONTROLS) + b"x" * len(_PRINTABLE))

_TWO_TABLE_CHARACTERS = re.compile(r"[0-9,;\t\r\n].*?[0-9,;\t\r\n]", re.DOTALL)
_OTHER_FORMATS = (b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x93NUMPY", b"%PDF")


def decode(raw: bytes, request: TableRequest, warnings: list[str]) -> str:
    """Return the file's text, without a byte-order mark."""
    path, key = request.path, f"{request.group}.encoding"
    encoding = request.encoding or _detect_encoding(raw)
    not_text = f"{path} is not a text table; save it as CSV, or name its encoding with {key}."
    if encoding is None or raw.startswith(_OTHER_FORMATS):
        raise InputError(not_text)
    if encoding == _CODE_PAGE and not request.encoding:
        warnings.append(code_page_warning(request))
        # Numbers are the same in every code page, and escapes keep different names different.
        text = raw.decode(encoding, errors="backslashreplace")
    else:
        try:
            text = raw.decode(encoding)
        except UnicodeError as error:
            raise InputError(
                f"{path} cannot be read as {encoding} ({error}); set {key} to the file's encoding."
            ) from None
    # Bytes that are wrongly paired as UTF-16 give hardly a digit, separator or line end.
    is_garbled = b"\0" in raw and not _TWO_TABLE_CHARACTERS.search(text)
    if is_garbled or "\0" in text:
        raise InputError(not_text)
    return text.lstrip("\ufeff")


def code_page_warning(request: TableRequest) -> str:
    """Return the warning for a file whose encoding had to be assumed."""
    return (
        f"{request.path} is not UTF-8, so it is read as Windows-1252. If its names look wrong, "
        f"set {request.group}.encoding, for example to cp1251, cp932 or cp949."
    )


def _detect_encoding(raw: bytes) -> str | None:
    """Return the candidate encoding that fits the bytes, or None if they are not text."""
    return chardet.detect(
        raw.translate(_MASK),
        include_encodings=_CANDIDATES,
        max_bytes=max(len(raw), 1),
        compat_names=False,
    )["encoding"]
