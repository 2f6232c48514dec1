"""The config keys of a part that reads a table."""

import functools
import os
from dataclasses import dataclass, field
from typing import ClassVar

from nsm_bench.errors import InputError, suggestion
from nsm_bench.fingerprint import PACKAGE, file_digest
from nsm_bench.keys.kinds import AUTO, FLAG, PATH, either, key, one_of
from nsm_bench.keys.limits import MAX_FILE_BYTES
from nsm_bench.keys.part import Part
from nsm_bench.tables.table import Request, Table


@dataclass(frozen=True)
class TableSource(Part):
    group: ClassVar[str]
    example: ClassVar[str | None] = None  # the file in data/ that stands in for path=null
    one_column: ClassVar[bool] = False  # read only the named column

    path: str | None = key("a CSV or similar file; null is the built-in example", PATH)
    header: bool | str = key("whether the table's first row holds names", either(AUTO, FLAG))
    decimal: str = key("the decimal mark", one_of("auto", "point", "comma"))
    drop_incomplete: bool = key("leave out rows with a missing or unreadable cell", FLAG)
    digest: str = field(default="", init=False)

    def __post_init__(self) -> None:
        if self.file:
            object.__setattr__(self, "digest", _digest(self.file, self._checked_stamp()))

    @property
    def file(self) -> str:
        """Empty if there is no table."""
        return self.path or (str(PACKAGE / "data" / self.example) if self.example else "")

    def named_column(self) -> tuple[str, str] | None:
        """The key and the name of a column that must be there. It becomes the last."""
        return None

    def table(self) -> Table:
        options = (self.header, self.decimal, self.drop_incomplete)
        request = Request(self.file, self.group, *options, self.named_column(), self.one_column)
        return _load(request, self.digest)

    def notices(self) -> list[str]:
        return list(self.table().notices) if self.file else []

    def inputs(self) -> dict[str, str]:
        return {self.path or str(self.example): self.digest} if self.file else {}

    def _checked_stamp(self) -> tuple[int, ...]:
        setting = f"{self.group}.path={self.file}"
        if not os.path.isfile(self.file):
            folder, name = os.path.split(self.file)
            nearby = os.listdir(folder) if os.path.isdir(folder) else []
            problem = "is not a file." if name in nearby else "does not exist."
            raise InputError(f"{setting} {problem}{suggestion(name, set(nearby) - {name})}")
        status = os.stat(self.file)
        if status.st_size > MAX_FILE_BYTES:
            raise InputError(
                f"{setting} is above the limit of {MAX_FILE_BYTES // 10**6} MB; "
                "save a sample of its rows or fewer columns."
            )
        return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@functools.lru_cache(maxsize=16)
def _digest(path: str, stamp: tuple[int, ...]) -> str:
    return file_digest(path)


@functools.lru_cache(maxsize=4)
def _load(request: Request, digest: str) -> Table:
    from nsm_bench.tables.reader import read_table  # pandas is slow to import

    table = read_table(request)
    if file_digest(request.path) != digest:
        raise InputError(f"{request.path} changed after the run began; start it again.")
    return table
