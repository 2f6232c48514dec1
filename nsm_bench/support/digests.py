"""Digests that tell whether code or data has changed."""

import hashlib
from collections.abc import Collection
from pathlib import Path

PACKAGE = Path(__file__).parent.parent

# Recorded in place of a digest for code that has no source file.
UNKNOWN_DIGEST = "unknown"

# The digests cover the whole package except what is listed here, so that code which is added or
# moved is covered by default. These parts choose runs or present them, and change no run's numbers.
NOT_NUMERICAL = (
    *("analysis", "cli", "live", "runner/sweeps", "studies"),
    *("__main__.py", "support/intervals.py", "support/slopes.py", "version.py"),
)
# Nothing in these parts ends up in machine code.
NOT_COMPILED = (*NOT_NUMERICAL, "config", "readers", "runner", "storage", "api.py")


def file_digest(path: str | Path) -> str:
    """Return the SHA-256 digest of a file's bytes."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def code_digest(text: bytes) -> str:
    """Return the SHA-256 digest of source code, treating CRLF line ends as LF, as Python does."""
    return hashlib.sha256(text.replace(b"\r\n", b"\n")).hexdigest()


def source_files(excluded: Collection[str]) -> list[Path]:
    """Return this package's Python files, except the excluded files and directories."""
    skipped = {PACKAGE / name for name in excluded}
    files = (file for file in PACKAGE.rglob("*.py") if skipped.isdisjoint((file, *file.parents)))
    return sorted(files, key=lambda file: file.parts)  # the same order on every platform


def _source_digest(excluded: Collection[str]) -> str:
    """Return one short digest of all this package's Python files, except the excluded ones."""
    digests = (code_digest(file.read_bytes()) for file in source_files(excluded))
    return hashlib.sha256("".join(digests).encode()).hexdigest()[:16]


# Taken on import, so that they describe the code that is running.
COMPILED_CODE_DIGEST = _source_digest(NOT_COMPILED)  # decides whether cached machine code is reused
NUMERICAL_CODE_DIGEST = _source_digest(NOT_NUMERICAL)  # decides whether a stored run is reused
