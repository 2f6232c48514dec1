"""The checkpoint of a run in progress, from which an interrupted run continues.

A run appends its rows to partial files. From time to time, its checkpoint records the seeds that
are finished and the length of those files at that moment. Anything beyond that length belongs to
an unfinished seed, and is cut off when the run continues.
"""

import json
import os
from pathlib import Path
from typing import Any

from nsm_bench.support.atomic_write import PARTIAL, copy_permissions, naming_in_errors

CHECKPOINT_FILE = ".checkpoint.json"


class PartialFile:
    """The file NAME.partial, which grows until it is renamed to NAME.

    It is open only during a write, because many runs are written side by side, and macOS allows
    only 256 open files.
    """

    def __init__(self, target: Path) -> None:
        self._target = target
        self.path = Path(f"{target}{PARTIAL}")

    def start(self, length: int = 0) -> None:
        """Create the file, or cut an existing one to `length` bytes."""
        with naming_in_errors(self._target), open(self.path, "ab") as file:
            copy_permissions(self._target, self.path)
            file.truncate(length)

    def write(self, content: bytes) -> None:
        """Append the bytes to the partial file."""
        with naming_in_errors(self._target), open(self.path, "ab") as file:
            file.write(content)

    def sync(self) -> int:
        """Force the content onto the disk, and return its length in bytes."""
        with naming_in_errors(self._target), open(self.path, "ab") as file:
            os.fsync(file.fileno())
            return file.tell()


def read_checkpoint(directory: Path) -> dict[str, Any] | None:
    """Return the directory's checkpoint, or None if it has none or its rows are missing.

    A checkpoint has the fields of summary.json for the saved seeds, and two more: the
    `requested_repeats` of the interrupted command, and the `lengths` of the partial files.
    """
    try:
        checkpoint = dict(json.loads((directory / CHECKPOINT_FILE).read_bytes()))
        for name, length in checkpoint["lengths"].items():
            if (directory / name).stat().st_size < length:
                return None
    except (OSError, ValueError, KeyError):
        return None
    return checkpoint
