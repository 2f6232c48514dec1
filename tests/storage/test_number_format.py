"""How numbers are written to the CSV files of a run."""

import io
import math

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsm_bench.storage.regret_csv import append_rows

NUMBER = st.floats(allow_nan=False) | st.integers(-(10**9), 10**9).map(float)


def to_csv_text(rows):
    names = [f"c{j}" for j in range(len(rows[0]))]
    columns = {"round": range(len(rows)), "played": ["{0 1}"] * len(rows)}
    columns |= dict(zip(names, np.array(rows).T.copy(), strict=True))
    file = io.BytesIO()
    append_rows(file, pa.record_batch(columns))
    return file.getvalue().decode()


@given(st.lists(st.tuples(NUMBER, NUMBER, NUMBER), min_size=1))
def test_every_number_reads_back_as_itself(rows):
    *lines, rest = to_csv_text(rows).split("\n")
    cells = [line.split(",") for line in lines]
    assert rest == ""
    assert [row[:2] for row in cells] == [[str(i), "{0 1}"] for i in range(len(rows))]
    assert repr([tuple(map(float, row[2:])) for row in cells]) == repr(rows)


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (0.0, "0"),
        (10.0, "10"),
        (1.05, "1.05"),
        (1e16, "1e+16"),
        (-math.inf, "-inf"),
        (math.nan, "nan"),
    ],
)
def test_how_numbers_are_formatted(number, text):
    assert to_csv_text([(number, number)]) == f"0,{{0 1}},{text},{text}\n"
