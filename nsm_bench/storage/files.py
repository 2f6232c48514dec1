"""The folder that results go to, and the small tables in it."""

import contextlib
import csv
import io
import itertools
import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from nsm_bench.errors import InputError
from nsm_bench.storage.summary import LOCK_FILE
from nsm_bench.support.atomic_write import atomic_write
from nsm_bench.support.cleanup import cleaning_up


@contextlib.contextmanager
def results_folder(out: str | None) -> Iterator[Path]:
    """`out`, or else a new folder that goes again if an error leaves nothing in it."""
    folder = _create(out)

    def remove_if_unused() -> None:
        if not out and {file.name for file in folder.iterdir()} <= {LOCK_FILE}:
            shutil.rmtree(folder)

    with cleaning_up(remove_if_unused):
        yield folder


def _create(out: str | None) -> Path:
    """Create `out`, or else a folder under results/ that no other run has."""
    if out:
        if os.path.exists(out) and not os.path.isdir(out):
            raise InputError(f"out={out} is a file, but must be a folder.")
        Path(out).mkdir(parents=True, exist_ok=True)
        return Path(out)
    Path("results").mkdir(exist_ok=True)
    stamp = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    for attempt in itertools.count(1):
        folder = Path("results", stamp if attempt == 1 else f"{stamp}_{attempt}").absolute()
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def write_rows(
    path: Path, rows: Sequence[Mapping[str, Any]], columns: Sequence[str] = (), digits: str = ".10g"
) -> None:
    """A small CSV file. A missing value or NaN leaves its cell empty."""
    columns = columns or list(dict.fromkeys(name for row in rows for name in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(as_cell, columns))
    writer.writerows([as_cell(row.get(name), digits) for name in columns] for row in rows)
    with atomic_write(path) as file:
        file.write(text.getvalue().encode(errors="backslashreplace"))


def as_cell(value: Any, digits: str = "") -> Any:
    if isinstance(value, float):
        return "" if value != value else format(value, digits)
    # The apostrophe keeps a spreadsheet from running a name as a formula.
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@")):
        try:
            float(value)  # a negative number is no formula
        except ValueError:
            return "'" + value
    return value


def display_path(path: Path) -> str:
    """Relative to the current folder, if inside it."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def read_rows(path: Path) -> list[dict[str, str]]:
    """What `write_rows` wrote, as text."""
    with open(path, newline="", encoding="utf-8") as file:
        return [
            {name: re.sub(r"^'(?=[=+@-])", "", cell or "") for name, cell in row.items()}
            for row in csv.DictReader(file)
        ]
