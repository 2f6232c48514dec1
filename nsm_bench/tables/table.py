"""What is asked of the reader, and what it returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from nsm_bench.arrays import Floats, Ints


class Held(str):
    """A DataFrame or an array. As text it is its shape and digest, which summaries record."""

    frame: Any

    def __deepcopy__(self, memo: Any) -> "Held":
        return self  # pandas copies a result's attrs at every operation


class Request(NamedTuple):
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


@dataclass(frozen=True, eq=False)
class Table:
    """The numeric columns of a file, and where in the file each number stands."""

    path: str
    names: list[str]
    values: Floats
    lines: Ints
    positions: list[int]
    ends_on_last_column: bool
    notices: list[str]

    def place(self, row: int, column: int) -> str:
        return place(self.path, self.lines[row], self.positions[column], self.names[column])


def place(path: str, line: int, position: int, name: str) -> str:
    unit = (
        "row" if isinstance(path, Held) or path.lower().endswith((".parquet", ".xlsx")) else "line"
    )
    return f"{path}, {unit} {line}, column {position + 1} ({name})"


def listing(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (", …" if len(names) > most else "")
