"""What is asked of the reader, and what it returns."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from nsm_bench.errors import InputError
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys import limits
from nsm_bench.support.resources import require_memory

MEMORY_PER_BYTE = 20
BYTES_PER_NUMBER = 8


class InMemoryTable(str):
    """A DataFrame or an array. As text it is its shape and digest, which summaries record."""

    frame: Any

    def __deepcopy__(self, memo: Any) -> "InMemoryTable":
        return self  # pandas copies a result's attrs at every operation


Held = InMemoryTable  # the name by which pickled configs of released versions refer to it


class TableRequest(NamedTuple):
    path: str
    group: str  # the config group, so that messages can name the key that helps
    header: bool | str = "auto"
    decimal: str = "auto"
    drop_incomplete: bool = False
    named_column: tuple[str, str] | None = None  # a key and its value
    one_column: bool = False
    columns: tuple[str, ...] | None = None
    exclude: tuple[str, ...] | None = None
    missing: tuple[str, ...] | None = None
    sheet: str | None = None
    times: tuple[str, str] | None = None  # the columns sent and received, which become delays
    orders: tuple[str | None, str | None] | None = None  # the columns basket and item, as text
    layout: str = "auto"  # of the orders
    encoding: str | None = None  # None means that it is detected

    @property
    def pair(self) -> dict[str, str | None]:
        """By key, the two columns of a log or of orders. Neither kind need hold any number."""
        if self.times:
            return dict(zip(("sent", "received"), self.times, strict=True))
        return dict(zip(("basket", "item"), self.orders or (), strict=False))


@dataclass(frozen=True, eq=False)
class Table:
    """The numeric columns of a file, and where in the file each number stands."""

    path: str
    names: list[str]
    values: Floats
    lines: Ints
    positions: list[int]
    ends_on_last_column: bool
    warnings: list[str]
    labels: list[str] = field(default_factory=list)  # of the products, in a table of orders

    def place(self, row: int, column: int) -> str:
        return place(self.path, self.lines[row], self.positions[column], self.names[column])


def place(path: str, line: int, position: int, name: str) -> str:
    unit = (
        "row"
        if isinstance(path, InMemoryTable) or path.lower().endswith((".parquet", ".xlsx"))
        else "line"
    )
    return f"{path}, {unit} {line}, column {position + 1} ({name})"


def format_names(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (", …" if len(names) > most else "")


def files_of(path: str) -> list[Path]:
    """The file itself, or the parts of a folder of Parquet files, with part-2 before part-10."""
    parts = (
        part
        for part in Path(path).rglob("*.parquet")
        if part.is_file() and all(name[0] not in "._" for name in part.relative_to(path).parts)
    )
    padded = {re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(part)): part for part in parts}
    return [Path(path)] if Path(path).is_file() else [padded[name] for name in sorted(padded)]


def check_size(path: str, unpacked: int) -> None:
    if unpacked > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{path} unpacks to a size above the limit of {limits.MAX_FILE_BYTES // 10**6} MB; "
            "save a sample of its rows or fewer columns."
        )
    require_memory(MEMORY_PER_BYTE * unpacked, f"Reading {path}", "save a sample of its rows")
