"""Partial files, and the checkpoint that records their lengths."""

import json
from pathlib import Path

import pytest

from nsm_bench.storage.checkpoint import CHECKPOINT_FILE, PartialFile, read_checkpoint


def test_a_partial_file_is_cut_to_the_saved_length_and_grows_from_there():
    file = PartialFile(Path("rows"))
    file.start()
    assert file.sync() == 0
    file.write(b"saved,torn")
    file.start(6)
    file.write(b"new")
    assert (file.sync(), Path("rows.partial").read_bytes()) == (9, b"saved,new")


@pytest.mark.parametrize(("size", "is_valid"), [(None, False), (3, False), (4, True), (5, True)])
def test_a_checkpoint_is_valid_only_if_every_file_has_its_saved_rows(size, is_valid):
    checkpoint = {"lengths": {"first": 2, "second": 4}}
    Path(CHECKPOINT_FILE).write_text(json.dumps(checkpoint))
    Path("first").write_bytes(b"..")
    if size:
        Path("second").write_bytes(b"." * size)
    assert read_checkpoint(Path()) == (checkpoint if is_valid else None)


@pytest.mark.parametrize("text", ["", '{"lengths": {', "{}"])
def test_a_damaged_checkpoint_is_ignored(text):
    Path(CHECKPOINT_FILE).write_text(text)
    assert read_checkpoint(Path()) is None
