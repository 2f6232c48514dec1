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
LONGEST_SWEEP_JOB, LONGEST_STUDY_JOB, LONGEST_STUDY_VARIANT = 90, 48, 40

UNLABELLED = "run"
_DIGEST_LENGTH = 8
_LONGEST_FULL_NAME = 120


def full_name(labels: Mapping[str, Any]) -> str:
    """Return the sorted key=value pairs, with a digest if any character had to be changed.

    Earlier releases gave every directory this name, so it must not change.
    """
    pairs = _pairs(labels)
    name = _portable(",".join(f"{key}={_file_name(value)}" for key, value in pairs))
    name = name[:_LONGEST_FULL_NAME]
    return (name if name == _exact(labels) else name + _digest(labels)) or UNLABELLED


def short_name(labels: Mapping[str, Any], longest: int) -> str:
    """Return the full name if it fits, and otherwise the values alone with a digest."""
    if len(name := full_name(labels)) <= longest:
        return name
    values = _portable(",".join(_file_name(value) for _, value in _pairs(labels)))
    digest = _digest(labels)
    # A leading dot would hide the directory, and a leading minus would look like an option.
    return re.sub(r"^[.-]", "_", values)[: longest - len(digest)] + digest


def name_in(parent: Path, labels: Mapping[str, Any], longest: int, prefix: str = "") -> str:
    """Return the short name, unless an earlier release made the directory under its full name."""
    short, full = prefix + short_name(labels, longest), prefix + full_name(labels)
    return full if os.path.isdir(parent / full) and not os.path.isdir(parent / short) else short


def has_digest(name: str) -> bool:
    return bool(re.search(rf"-[0-9a-f]{{{_DIGEST_LENGTH}}}$", name))


def _pairs(labels: Mapping[str, Any]) -> list[tuple[str, str]]:
    return sorted((key, format_value(value)) for key, value in labels.items())


def _exact(labels: Mapping[str, Any]) -> str:
    return ",".join(f"{key}={value}" for key, value in _pairs(labels))


def _digest(labels: Mapping[str, Any]) -> str:
    digest = hashlib.sha256(_exact(labels).encode(errors="replace")).hexdigest()
    return "-" + digest[:_DIGEST_LENGTH]


def _file_name(value: str) -> str:
    return value.rpartition("/")[2]


def _portable(text: str) -> str:
    return re.sub(r"[^a-z0-9_.,=+-]+", "_", text.lower())
