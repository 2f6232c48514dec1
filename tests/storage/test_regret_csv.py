"""The buffered writer of regret.csv."""

import io

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nsm_bench.game.regret import RegretRows
from nsm_bench.storage.regret_csv import Writer


def random_rows(seed, length, n):
    rng = np.random.default_rng(seed)
    played, measures = rng.random((length, n)) < 0.5, rng.normal(size=(5, length))
    return RegretRows(np.full(length, seed), np.arange(1, length + 1), played, *measures)


def write_blocks(blocks):
    writer = Writer(file := io.BytesIO())
    for rows in blocks:
        writer.add(rows)
    writer.flush()
    return file.getvalue()


@given(st.lists(st.sampled_from([1, 2, 5, 40, 1500]), max_size=20), st.sampled_from([1, 10, 13]))
def test_buffering_does_not_change_the_text(lengths, n):
    blocks = [random_rows(seed, length, n) for seed, length in enumerate(lengths)]
    assert write_blocks(blocks) == b"".join(write_blocks([rows]) for rows in blocks)
    assert write_blocks(blocks).count(b"\n") == sum(lengths)


def test_neither_many_blocks_nor_a_wide_one_stay_in_memory():
    for blocks in ([random_rows(0, 1, 10)] * 20, [random_rows(0, 20, 2000)]):
        writer = Writer(file := io.BytesIO())
        for rows in blocks:
            writer.add(rows)
        assert file.getvalue().count(b"\n") >= 16
