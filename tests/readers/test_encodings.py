"""Detecting a table's encoding, and naming it with the key `encoding`."""

import gzip
import json
from pathlib import Path

import pytest

from nsm_bench import InputError
from nsm_bench.readers.reader import read_table
from nsm_bench.readers.table import TableRequest
from tests.helpers import experiment, snapshot, summary

NUMBERS = "1.5,20\n0.25,31\n3,47\n"
VALUES = [[1.5, 20], [0.25, 31], [3, 47]]
UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


def read(raw, **keys):
    Path("t.csv").write_bytes(raw)
    return read_table(TableRequest("t.csv", "adversary", **keys))


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", UNICODE)
def test_unicode_is_detected_with_or_without_a_byte_order_mark(encoding, mark):
    for header in ("a,b", "BMI,Größe", "MZ,age", "цена,срок", "무게,가격", "ราคา,ชา", "😀,y"):
        table = read(f"{mark}{header}\n{NUMBERS}".encode(encoding))
        assert (table.names, table.values.tolist()) == (header.split(","), VALUES)
        assert table.warnings == []


@pytest.mark.parametrize("header", ["é,y", "BMI,Größe", "año,€"])
def test_windows_1252_gets_a_warning_unless_it_is_named(header):
    raw = f"{header}\n{NUMBERS}".encode("cp1252")
    assumed, named = read(raw), read(raw, encoding="cp1252")
    assert assumed.names == named.names == header.split(",")
    assert "adversary.encoding" in assumed.warnings[0]
    assert named.warnings == []


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_whole_file_decides_the_encoding(encoding):
    text = "order,sku\n" + f"1,{'t' * 300}\n" * 1000 + "1,thé\n"
    assert read(text.encode(encoding), orders=(None, None)).labels[-1] == "thé"


def test_control_characters_in_barcodes_are_text():
    table = read(b"order,sku\n1,10\x1d21\n1,10\x1d22\n2,10\x1d21\n", orders=(None, None))
    assert table.labels == ["10\x1d21", "10\x1d22"]


def test_bytes_that_windows_1252_lacks_keep_numbers_readable_and_products_distinct():
    assert read(f"Ť,ť\n{NUMBERS}".encode("cp1250")).values.tolist() == VALUES
    orders = "order,sku\n1,Ť\n1,ť\n2,Ť\n".encode("cp1250")
    assert len(read(orders, orders=(None, None)).labels) == 2


@pytest.mark.parametrize(
    ("encoding", "first", "second"),
    [("cp949", "무게", "배송"), ("shift_jis", "重さ", "配達"), ("cp1251", "вес", "срок")],
)
@pytest.mark.parametrize(
    ("group", "name", "key", "more"),
    [
        ("adversary", "regression", "target", {}),
        ("adversary", "variance_reduction", "columns", {}),
        ("adversary", "baskets", "item", {"n": 1}),
        ("schedule", "trace", "column", {}),
    ],
)
def test_a_garbled_name_leads_to_the_key_which_reads_the_file(
    group, name, key, more, encoding, first, second
):
    text = f"{first},{second}\n1,4\n1,7\n2,4\n"
    Path("t.csv.gz").write_bytes(gzip.compress(text.encode(encoding)))
    value = [first, second] if key == "columns" else second
    config = {"name": name, "path": "t.csv.gz", key: value, **more}
    with pytest.raises(InputError, match=rf"set {group}\.encoding"):
        getattr(experiment(**{group: config}), group).table()
    table = getattr(experiment(**{group: config | {"encoding": encoding}}), group).table()
    assert table.names[-1] == second


def test_an_error_without_garbled_text_does_not_blame_the_encoding():
    with pytest.raises(InputError, match="the value is missing") as error:
        read("é,y\n1,2\n3,\n".encode("cp1252"))
    assert "encoding" not in str(error.value)


@pytest.mark.parametrize(
    ("encoding", "raw", "message"),
    [
        ("klingon", b"wait\n1\n", "is not allowed"),
        ("base64", b"wait\n1\n", "is not allowed"),
        ("utf-8", "délai\n1\n".encode("cp1252"), "cannot be read as utf-8"),
        ("cp1252", b"wait\x81\n1\n", "cannot be read as cp1252"),
        ("utf-8", "wait\n1\n".encode("utf-16-le"), "is not a text table"),
        ("utf-16-be", "wait\n1\n".encode("utf-16-le"), "is not a text table"),
        ("null", "wait,to\n1,thé\0\n2,mug\n3,thé\n4,cosy\n".encode(), "is not a text table"),
        ("null", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x10", "is not a text table"),
    ],
)
def test_a_wrong_encoding_gets_one_line_that_names_the_key(encoding, raw, message, cli):
    Path("t.csv").write_bytes(raw)
    result = cli("schedule=trace", "schedule.path=t.csv", f"schedule.encoding={encoding}")
    (line,) = result.err.splitlines()
    assert result.code and message in line and "schedule.encoding" in line


@pytest.mark.parametrize("encoding", [None, "latin-1"])
def test_another_file_format_is_refused_even_if_its_bytes_are_text(encoding):
    with pytest.raises(InputError, match="is not a text table"):
        read(f"%PDF-1.7,b\n{NUMBERS}".encode(), encoding=encoding)


def test_a_named_encoding_drops_the_byte_order_mark():
    assert read(f"a,b\n{NUMBERS}".encode("utf-8-sig"), encoding="utf-8").names == ["a", "b"]


def test_a_run_that_was_stored_without_the_key_is_reused_and_extended(cli):
    words = ("adversary=regression", "schedule=trace", "rounds=5", "out=run")
    assert cli(*words, "repeats=1").code == 0
    stored = summary("run")
    for group in ("adversary", "schedule"):
        del stored["config"][group]["encoding"]
    Path("run/summary.json").write_text(json.dumps(stored))
    before = snapshot("run")
    assert cli(*words, "repeats=1").code == 0
    assert snapshot("run") == before
    assert cli(*words, "repeats=2").code == 0
    assert len(summary("run")["seeds"]) == 2
