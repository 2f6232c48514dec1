"""Write rows as CSV lines. Each number has the fewest digits that read back as the same number."""

from typing import Protocol

import pyarrow as pa
import pyarrow.csv


class Writable(Protocol):
    def write(self, content: bytes, /) -> object: ...


def append(file: Writable, batch: pa.RecordBatch) -> None:
    """Append the batch's rows to the file, without a header."""
    text = pa.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    pyarrow.csv.write_csv(batch, text, options)
    file.write(text.getvalue())
