import io
import math

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsm_bench.storage.csv_text import append, append_quickly

ORDINARY = st.floats(-9e9, 9e9) | st.integers(-(10**9), 10**9).map(float)


def written(write, rows):
    names = [f"c{j}" for j in range(len(rows[0]))]
    columns = {"round": range(len(rows)), "played": ["{0 1}"] * len(rows)}
    columns |= dict(zip(names, np.array(rows).T.copy(), strict=True))
    file = io.BytesIO()
    write(file, pa.record_batch(columns), *([names] if write is append_quickly else []))
    return file.getvalue().decode()


@given(st.lists(st.tuples(ORDINARY, ORDINARY, ORDINARY), min_size=1))
def test_every_number_reads_back_as_itself(rows):
    *lines, rest = written(append_quickly, rows).split("\n")
    cells = [line.split(",") for line in lines]
    assert rest == ""
    assert [row[:2] for row in cells] == [[str(i), "{0 1}"] for i in range(len(rows))]
    assert repr([tuple(map(float, row[2:])) for row in cells]) == repr(rows)


def test_the_text_is_pyarrows():
    rng = np.random.default_rng(0)
    rows = rng.uniform(1, 10, (2000, 4)) * 10.0 ** rng.integers(-5, 9, (2000, 4))
    rows[::3], rows[::7] = rows[::3].round(), -rows[::7].round(2)
    assert written(append_quickly, rows) == written(append, rows)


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
def test_spelling(number, text):
    assert written(append_quickly, [(number, number)]) == f"0,{{0 1}},{text},{text}\n"
