"""The readers' input (`TableRequest`) and output (`Table`), and helpers that they all share."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from nsm_bench.errors import InputError, did_you_mean
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys import limits
from nsm_bench.support.resources import require_memory

MEMORY_PER_BYTE = 20  # an estimate of the memory that reading takes, per byte of the file
BYTES_PER_NUMBER = 8

# The header of a row index that pandas saved: empty, or "Unnamed: 0" after a second save.
INDEX_NAME = re.compile(r"(Unnamed: 0(\.\d+)?)?")


class InMemoryTable(str):
    """A table passed from Python, which takes the place of a path in the config.

    Its string value gives the table's shape and digest, and is what summary.json records. The data
    are in the DataFrame `frame`.
    """

    frame: Any

    def __deepcopy__(self, memo: Any) -> "InMemoryTable":
        return self  # pandas copies a result's attrs at every operation


Held = InMemoryTable  # the name by which pickled configs of released versions refer to it


class TableRequest(NamedTuple):
    """Which table to read, and how. Most fields are the config keys of a `TableSource`.

    If `times` is set, the table is read as a log of sent and received times. If `orders` is set, it
    is read as orders of products. Otherwise, its numeric columns are read.
    """

    path: str
    group: str  # the config group, so that messages can name the key that helps
    header: bool | str = "auto"
    decimal: str = "auto"
    drop_incomplete: bool = False
    named_column: tuple[str, str] | None = None  # a config key, and the column that it names
    one_column: bool = False  # whether a single column of delays is wanted
    columns: tuple[str, ...] | None = None
    exclude: tuple[str, ...] | None = None
    missing: tuple[str, ...] | None = None
    sheet: str | None = None
    times: tuple[str, str] | None = None  # the columns named by the keys sent and received
    orders: tuple[str | None, str | None] | None = None  # the columns named by basket and item
    layout: str = "auto"  # of a table of orders: "lines", "rows" or "auto"
    encoding: str | None = None  # None means that it is detected

    @property
    def column_pair(self) -> dict[str, str | None]:
        """The names of the two columns of a log or of orders, by config key; else empty."""
        if self.times:
            return dict(zip(("sent", "received"), self.times, strict=True))
        return dict(zip(("basket", "item"), self.orders or (), strict=False))

    def find_column(self, names: list[str], key: str, target: str) -> int:
        """Return the position in `names` of the column called `target`, preferring an exact match.

        If no single column matches, raise InputError, naming the dotted config key `key`.
        """
        wanted = normalise_name(target)
        similar = [j for j, name in enumerate(names) if normalise_name(name) == wanted]
        matches = [j for j in similar if names[j] == target] or similar
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(f"{key}={target} matches {len(matches)} columns of {self.path}.")
        known, hint = format_names(names), did_you_mean(target, names)
        raise InputError(f"{key}={target} is not a column of {self.path}, which has {known}.{hint}")

    def count_names_in(self, cells: list[str]) -> int:
        """Return how many of the requested column names occur among these cells."""
        names = [*self.column_pair.values(), *(self.columns or ()), *(self.named_column or ())[1:]]
        return len({normalise_name(name) for name in names if name} & {*map(normalise_name, cells)})


@dataclass(frozen=True, eq=False)
class Table:
    """The numeric columns that were read from a table, and where in the file they came from."""

    path: str
    names: list[str]
    values: Floats
    lines: Ints  # the line of the file for each row of `values`
    positions: list[int]  # the column of the file for each column of `values`
    ends_on_last_column: bool  # whether the last column of `values` is a safe default target
    warnings: list[str]
    labels: list[str] = field(default_factory=list)  # the products' names, in a table of orders

    def place(self, row: int, column: int) -> str:
        """Describe where `values[row, column]` is in the file, for a message."""
        line, position = self.lines[row], self.positions[column]
        return describe_location(self.path, line, position, self.names[column])


def describe_location(path: str, line: int, position: int, name: str) -> str:
    """Return text such as "a.csv, line 3, column 2 (price)". `position` counts from 0."""
    has_rows = isinstance(path, InMemoryTable) or path.lower().endswith((".parquet", ".xlsx"))
    return f"{path}, {'row' if has_rows else 'line'} {line}, column {position + 1} ({name})"


def normalise_name(name: str) -> str:
    """Return a column's name in lower case, without a leading # or surplus spaces."""
    return " ".join(name.lstrip("# ").split()).casefold()


def format_names(names: list[str], limit: int = 8) -> str:
    """Join the names with commas for a message, showing at most `limit` of them."""
    return ", ".join(names[:limit]) + (", …" if len(names) > limit else "")


def list_table_files(path: str) -> list[Path]:
    """Return the file at `path`, or a folder's Parquet parts, with part-2 before part-10."""
    if Path(path).is_file():
        return [Path(path)]
    files = filter(Path.is_file, Path(path).rglob("*.parquet"))
    parts = (f for f in files if all(name[0] not in "._" for name in f.relative_to(path).parts))
    padded = {re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(part)): part for part in parts}
    return [padded[name] for name in sorted(padded)]


def check_size(path: str, unpacked: int = 0, cells: int = 0) -> None:
    """Raise InputError if a table exceeds the size limit or the free memory.

    Give the table's size either in `unpacked` bytes or as a number of `cells`.
    """
    unpacked += BYTES_PER_NUMBER * cells
    if unpacked > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{path} unpacks to a size above the limit of {limits.MAX_FILE_BYTES // 10**6} MB; "
            "save a sample of its rows or fewer columns."
        )
    require_memory(MEMORY_PER_BYTE * unpacked, f"Reading {path}", "save a sample of its rows")
