"""The base class, with its config keys, of an adversary or schedule that reads a table."""

import codecs
import functools
import os
from dataclasses import field
from typing import Any, ClassVar, cast

from nsm_bench.errors import InputError, did_you_mean
from nsm_bench.readers.table import InMemoryTable, Table, TableRequest, list_table_files
from nsm_bench.support.digests import PACKAGE, file_digest
from nsm_bench.support.keys import limits
from nsm_bench.support.keys.component import Component
from nsm_bench.support.keys.kinds import AUTO, FLAG, NAME, NAMES, PATH, Kind, either, key, one_of


def _parse_table(value: Any) -> str | None:
    """Parse the value of the key `path`, which from Python may be the table itself."""
    if isinstance(value, InMemoryTable):
        return value
    if value is None or isinstance(value, str | int | os.PathLike):
        return cast(str | None, PATH.parse(value))
    from nsm_bench.readers.formats import to_in_memory_table  # pandas is slow to import

    return to_in_memory_table(value)


def _parse_encoding(value: Any) -> str | None:
    """Return Python's name for the encoding, so that two spellings describe the same run."""
    if value is None:
        return None
    try:
        "".encode(str(value))  # unlike a lookup, this also rejects codecs such as base64
    except LookupError:
        raise ValueError from None
    return codecs.lookup(str(value)).name


_TABLE = Kind("a path or, from Python, a DataFrame or an array", _parse_table, verbatim=True)
_ENCODING = Kind("null, or an encoding such as utf-8 or cp949", _parse_encoding, verbatim=True)


class TableSource(Component):
    """A component that reads a table. `digest` identifies the file's content."""

    group: ClassVar[str]  # the config group, "adversary" or "schedule"
    example: ClassVar[str | None] = None  # the file in data/ that is read if path is null

    path: str | None = key("a CSV, .csv.gz, Parquet or .xlsx file; null is the example", _TABLE)
    header: bool | str = key("whether the table's first row holds names", either(AUTO, FLAG))
    decimal: str = key("the decimal mark", one_of("auto", "point", "comma"))
    drop_incomplete: bool = key("leave out rows with a missing or unreadable cell", FLAG)
    columns: tuple[str, ...] | None = key("the columns to use; null is all numeric ones", NAMES)
    exclude: tuple[str, ...] | None = key("columns to leave out", NAMES)
    missing: tuple[str, ...] | None = key("marks such as -999, whose rows are left out", NAMES)
    sheet: str | None = key(
        "the sheet to read; null is the first with the named columns, or with numbers", NAME
    )
    encoding: str | None = key(
        "a text file's encoding; null detects UTF-8, UTF-16, UTF-32 or Windows-1252", _ENCODING
    )
    digest: str = field(default="", init=False)

    def __post_init__(self) -> None:
        if self.file and not isinstance(self.file, InMemoryTable):
            object.__setattr__(self, "digest", _cached_digest(self.file, self._stamp_files()))

    @property
    def file(self) -> str:
        """The table's path, or "" if there is no table."""
        return self.path or (str(PACKAGE / "data" / self.example) if self.example else "")

    def request(self) -> TableRequest:
        """Return what to ask of the reader. Subclasses add the columns that they need."""
        names = ("header", "decimal", "drop_incomplete", "columns", "exclude", "missing", "sheet")
        options = {name: getattr(self, name) for name in names}
        return TableRequest(self.file, self.group, encoding=self.encoding, **options)

    def table(self) -> Table:
        """Return the table, which is read on first use and then cached."""
        return _read_cached(self.request(), self.digest)

    def warnings(self) -> list[str]:
        """Return the warnings from reading the table."""
        return list(self.table().warnings) if self.file else []

    def input_digests(self) -> dict[str, str]:
        """Return the digest of the table's file by its path, for summary.json."""
        return {self.path or str(self.example): self.digest} if self.digest else {}

    def _stamp_files(self) -> tuple[int, ...]:
        """Return the sizes and times of the table's files, which change whenever a file does.

        Raise InputError if the files are missing or too large.
        """
        setting = f"{self.group}.path={self.file}"
        statuses = list(map(os.stat, list_table_files(self.file)))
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
def _cached_digest(path: str, stamp: tuple[int, ...]) -> str:
    """Return the digest of the table's files. `stamp` only serves as part of the cache's key."""
    return "".join(map(file_digest, list_table_files(path)))


@functools.lru_cache(maxsize=4)
def _read_cached(request: TableRequest, digest: str) -> Table:
    """Read the table, and raise InputError if its files no longer have this digest."""
    from nsm_bench.readers.reader import read_table

    table = read_table(request)
    if digest and _cached_digest.__wrapped__(request.path, ()) != digest:  # bypasses the cache
        raise InputError(f"{request.path} changed after the run began; start it again.")
    return table
