"""Directory names that are made from settings."""

import hashlib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nsm_bench.support.keys.settings import format_value

# Windows allows 260 characters in a path. With these lengths, the paths below the default
# results/ directory have at most about 160, which leaves 100 for the user's working directory.
LONGEST_SWEEP_JOB, LONGEST_STUDY_JOB, LONGEST_STUDY_VARIANT = 87, 45, 40

UNLABELLED = "run"
_DIGEST_LENGTH = 8
_LONGEST_FULL_NAME = 120


def full_name(labels: Mapping[str, Any]) -> str:
    """Return the sorted key=value pairs, with a digest if any character had to be changed.

    Earlier releases gave every directory this name, so it must not change.
    """
    pairs = _sorted_pairs(labels)
    name = _portable(",".join(f"{key}={_file_name(value)}" for key, value in pairs))
    name = name[:_LONGEST_FULL_NAME]
    if name != _unaltered_name(labels):
        name += _digest_suffix(labels)
    return name or UNLABELLED


def short_name(labels: Mapping[str, Any], longest: int) -> str:
    """Return the full name if it fits, and otherwise the values alone with a digest."""
    if len(name := full_name(labels)) <= longest:
        return name
    values = _portable(",".join(_file_name(value) for _, value in _sorted_pairs(labels)))
    digest = _digest_suffix(labels)
    # A leading dot would hide the directory, and a leading minus would look like an option.
    return re.sub(r"^[.-]", "_", values)[: longest - len(digest)] + digest


def directory_name_in(
    parent: Path, labels: Mapping[str, Any], longest: int, prefix: str = ""
) -> str:
    """Return a directory's name in `parent`: the short one, unless only the full one exists."""
    short, full = prefix + short_name(labels, longest), prefix + full_name(labels)
    return full if os.path.isdir(parent / full) and not os.path.isdir(parent / short) else short


def has_digest(name: str) -> bool:
    """Return whether a directory's name ends in a hash such as `short_name` appends."""
    return bool(re.search(rf"-[0-9a-f]{{{_DIGEST_LENGTH}}}$", name))


def _sorted_pairs(labels: Mapping[str, Any]) -> list[tuple[str, str]]:
    return sorted((key, format_value(value)) for key, value in labels.items())


def _unaltered_name(labels: Mapping[str, Any]) -> str:
    """Return the sorted key=value pairs exactly as they are, however long or unportable."""
    return ",".join(f"{key}={value}" for key, value in _sorted_pairs(labels))


def _digest_suffix(labels: Mapping[str, Any]) -> str:
    """Return "-" and a short hash that depends on every key and value."""
    digest = hashlib.sha256(_unaltered_name(labels).encode(errors="replace")).hexdigest()
    return "-" + digest[:_DIGEST_LENGTH]


def _file_name(value: str) -> str:
    """Return the last part of a value that is a path, and any other value whole."""
    return value.rpartition("/")[2]


def _portable(text: str) -> str:
    """Return the text in lower case, with "_" for characters that a file system may refuse."""
    return re.sub(r"[^a-z0-9_.,=+-]+", "_", text.lower())
