import io

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nsm_bench.game.regret import RegretRows
from nsm_bench.storage.regret_csv import Writer


def block(seed, length, n):
    rng = np.random.default_rng(seed)
    played, measures = rng.random((length, n)) < 0.5, rng.normal(size=(5, length))
    return RegretRows(np.full(length, seed), np.arange(1, length + 1), played, *measures)


def written(blocks):
    writer = Writer(file := io.BytesIO())
    for rows in blocks:
        writer.add(rows)
    writer.flush()
    return file.getvalue()


@given(st.lists(st.sampled_from([1, 2, 5, 40, 1500]), max_size=20), st.sampled_from([1, 10, 13]))
def test_gathered_blocks_give_the_text_of_one_write_each(lengths, n):
    blocks = [block(seed, length, n) for seed, length in enumerate(lengths)]
    assert written(blocks) == b"".join(written([rows]) for rows in blocks)
    assert written(blocks).count(b"\n") == sum(lengths)


def test_neither_many_blocks_nor_a_wide_one_stay_in_memory():
    for blocks in ([block(0, 1, 10)] * 20, [block(0, 20, 2000)]):
        writer = Writer(file := io.BytesIO())
        for rows in blocks:
            writer.add(rows)
        assert file.getvalue().count(b"\n") >= 16
