"""The config keys of a part that reads a table."""

import codecs
import functools
import os
from dataclasses import field
from typing import Any, ClassVar, cast

from nsm_bench.errors import InputError, did_you_mean
from nsm_bench.readers.table import InMemoryTable, Table, TableRequest, files_of
from nsm_bench.support.digests import PACKAGE, file_digest
from nsm_bench.support.keys import limits
from nsm_bench.support.keys.component import Component
from nsm_bench.support.keys.kinds import AUTO, FLAG, NAME, NAMES, PATH, Kind, either, key, one_of


def _path_or_data(value: Any) -> str | None:
    if isinstance(value, InMemoryTable):
        return value
    if value is None or isinstance(value, str | int | os.PathLike):
        return cast(str | None, PATH.parse(value))
    from nsm_bench.readers.formats import hold  # pandas is slow to import

    return hold(value)


def _parse_encoding(value: Any) -> str | None:
    """Return Python's name for the encoding, so that two spellings describe the same run."""
    if value is None:
        return None
    try:
        "".encode(str(value))  # unlike a lookup, this also rejects codecs such as base64
    except LookupError:
        raise ValueError from None
    return codecs.lookup(str(value)).name


_TABLE = Kind("a path or, from Python, a DataFrame or an array", _path_or_data, verbatim=True)
_ENCODING = Kind("null, or an encoding such as utf-8 or cp949", _parse_encoding, verbatim=True)


class TableSource(Component):
    group: ClassVar[str]
    example: ClassVar[str | None] = None  # the file in data/ that stands in for path=null

    path: str | None = key("a CSV, .csv.gz, Parquet or .xlsx file; null is the example", _TABLE)
    header: bool | str = key("whether the table's first row holds names", either(AUTO, FLAG))
    decimal: str = key("the decimal mark", one_of("auto", "point", "comma"))
    drop_incomplete: bool = key("leave out rows with a missing or unreadable cell", FLAG)
    columns: tuple[str, ...] | None = key("the columns to use; null is all numeric ones", NAMES)
    exclude: tuple[str, ...] | None = key("columns to leave out", NAMES)
    missing: tuple[str, ...] | None = key("marks such as -999, whose rows are left out", NAMES)
    sheet: str | None = key(
        "of a spreadsheet; null is the first with the named columns, or with numbers", NAME
    )
    encoding: str | None = key(
        "of a text file; null detects UTF-8, UTF-16, UTF-32 or Windows-1252", _ENCODING
    )
    digest: str = field(default="", init=False)

    def __post_init__(self) -> None:
        if self.file and not isinstance(self.file, InMemoryTable):
            object.__setattr__(self, "digest", _digest(self.file, self._checked_stamp()))

    @property
    def file(self) -> str:
        """The table's path, or "" if there is no table."""
        return self.path or (str(PACKAGE / "data" / self.example) if self.example else "")

    def request(self) -> TableRequest:
        names = ("header", "decimal", "drop_incomplete", "columns", "exclude", "missing", "sheet")
        options = {name: getattr(self, name) for name in names}
        return TableRequest(self.file, self.group, encoding=self.encoding, **options)

    def table(self) -> Table:
        return _load(self.request(), self.digest)

    def warnings(self) -> list[str]:
        return list(self.table().warnings) if self.file else []

    def input_digests(self) -> dict[str, str]:
        return {self.path or str(self.example): self.digest} if self.digest else {}

    def _checked_stamp(self) -> tuple[int, ...]:
        setting = f"{self.group}.path={self.file}"
        statuses = list(map(os.stat, files_of(self.file)))
        if not statuses:
            folder, name = os.path.split(self.file)
            if name.startswith("<table of "):
                raise InputError(f"{name} was passed from Python; pass it again as its path.")
            nearby = os.listdir(folder) if os.path.isdir(folder) else []
            problem = "is not a file." if name in nearby else "does not exist."
            raise InputError(f"{setting} {problem}{did_you_mean(name, set(nearby) - {name})}")
        if sum(status.st_size for status in statuses) > limits.MAX_FILE_BYTES:
            raise InputError(
                f"{setting} is above the limit of {limits.MAX_FILE_BYTES // 10**6} MB; "
                "save a sample of its rows or fewer columns."
            )
        return tuple(n for s in statuses for n in (s.st_size, s.st_mtime_ns, s.st_ctime_ns))


@functools.lru_cache(maxsize=16)
def _digest(path: str, stamp: tuple[int, ...]) -> str:
    return "".join(map(file_digest, files_of(path)))


@functools.lru_cache(maxsize=4)
def _load(request: TableRequest, digest: str) -> Table:
    from nsm_bench.readers.reader import read_table

    table = read_table(request)
    if digest and _digest.__wrapped__(request.path, ()) != digest:
        raise InputError(f"{request.path} changed after the run began; start it again.")
    return table
