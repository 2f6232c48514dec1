"""Digests that tell whether code or data has changed."""

import hashlib
from pathlib import Path

PACKAGE = Path(__file__).parent.parent

# Stands for the digest of code that has no file of its own.
UNKNOWN = "unknown"


def file_digest(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def source_digest(*patterns: str) -> str:
    """One digest of the files of this package that match the patterns."""
    files = sorted(file for pattern in patterns for file in PACKAGE.glob(pattern))
    return hashlib.sha256("".join(map(file_digest, files)).encode()).hexdigest()[:16]


# Taken on import, so that they describe the code that is running.
_COMPILED = ("jit", "sets", "game", "learners", "adversaries", "custom")
_NUMERICAL = (*_COMPILED, "scoring", "config", "keys", "runner", "readers")
COMPILED_CODE = source_digest(*(f"{folder}/**/*.py" for folder in _COMPILED))
NUMERICAL_CODE = source_digest(
    *(f"{folder}/**/*.py" for folder in _NUMERICAL),
    *("storage/regret_csv.py", "storage/csv_text.py", "schedules.py"),
)
