"""Create output folders, and write and read small CSV files such as sweep.csv."""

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
from nsm_bench.support.processes import cleaning_up


@contextlib.contextmanager
def results_folder(out: str | None) -> Iterator[Path]:
    """Create the output folder and yield it: `out`, or else a new folder under results/.

    A folder under results/ is removed again if an error leaves it unused.
    """
    folder = _create_folder(out)

    def remove_if_unused() -> None:
        if not out and {file.name for file in folder.iterdir()} <= {LOCK_FILE}:
            shutil.rmtree(folder)

    with cleaning_up(remove_if_unused):
        yield folder


def _create_folder(out: str | None) -> Path:
    """Create and return `out`, or else a unique folder under results/, named after the time."""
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
    """Write the rows to a small CSV file, replacing the file atomically.

    `columns` defaults to every key of the rows, and `digits` is the format of floats. A missing
    value or NaN leaves its cell empty.
    """
    columns = columns or list(dict.fromkeys(name for row in rows for name in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(to_csv_cell, columns))
    writer.writerows([to_csv_cell(row.get(name), digits) for name in columns] for row in rows)
    with atomic_write(path) as file:
        file.write(text.getvalue().encode(errors="backslashreplace"))


def to_csv_cell(value: Any, digits: str = "") -> Any:
    """Return the value as a CSV cell. Floats get the format `digits`, and formulas are escaped."""
    if isinstance(value, float):
        return "" if value != value else format(value, digits)
    # The apostrophe keeps a spreadsheet from running a name as a formula.
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@")):
        try:
            float(value)  # a negative number is not a formula
        except ValueError:
            return "'" + value
    return value


def display_path(path: Path) -> str:
    """Return the path for a message, relative to the current folder if it is inside that folder."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def read_rows(path: Path) -> list[dict[str, str]]:
    """Read a file that `write_rows` wrote, as one dictionary of strings for each row."""
    with open(path, newline="", encoding="utf-8") as file:
        return [
            {name: re.sub(r"^'(?=[=+@-])", "", cell or "") for name, cell in row.items()}
            for row in csv.DictReader(file)
        ]
