"""Reading numeric tables, delay traces and logs in the forms in which people save them."""

import bz2
import codecs
import gzip
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsm_bench import InputError, run
from nsm_bench.readers.reader import read_table
from nsm_bench.readers.table import TableRequest
from nsm_bench.support.keys import limits
from tests.helpers import experiment, summary

CLEAN = "café,wind speed,y\n1.5,-2,30\n0.25,4e2,1000.125\n3,5.5,6\n"
NAMES = ["café", "wind speed", "y"]
VALUES = [[1.5, -2, 30], [0.25, 400, 1000.125], [3, 5.5, 6]]
HEADER, BODY = CLEAN.split("\n", 1)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def map_lines(change):
    return "".join(change(i, line) + "\n" for i, line in enumerate(CLEAN.splitlines()))


def read(content, **options):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(TableRequest("t.csv", "adversary", **options))


def spreadsheet(**sheets):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


EQUIVALENT_FILES = {
    "bom": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "windows-1252": EUROPEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "european thousands": EUROPEAN.replace("1000,", "1.000,"),
    "quoted thousands": CLEAN.replace("1000.125", '"1,000.125"'),
    "sep line": "sep=;\n" + EUROPEAN,
    "title": "Readings for 2024\n" + CLEAN,
    "padded title": "Readings,,\n,,\n" + CLEAN,
    "title with commas": "Wind, rain, sun\n\n" + CLEAN,
    "export details": "Exported,2024\nRows,3\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "padded": CLEAN.replace(",", " , "),
    "padded with tabs": CLEAN.replace(",", ",\t"),
    "quoted": map_lines(lambda i, line: '"' + line.replace(",", '", "') + '"'),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "pandas index": map_lines(lambda i, line: f"{i - 1 if i else ''},{line}"),
    "pandas index saved twice": map_lines(lambda i, s: f"{i},{i},{s}" if i else f",Unnamed: 0,{s}"),
    "dates": map_lines(lambda i, line: f"2024-01-0{i},{line}" if i else f"day,{line}"),
    "compact dates": map_lines(lambda i, line: f"2024010{i},{line}" if i else f"Date,{line}"),
    "excel dates": map_lines(lambda i, line: f"4532{i},{line}" if i else f"day,{line}"),
    "totals": map_lines(lambda i, line: f"site {i},{line}") + "Total,4.75,403.5,1036.125\n",
    "fixed spaces": EUROPEAN.replace("1000", "1\u202f000").replace("-", "−"),
    "comments": "# Readings\n#\n" + CLEAN.replace("\n3,", "\n# 9,9,9\n3,") + "#end\n",
    "names in a comment": "# note\n# " + CLEAN,
    "row names": HEADER + "".join(f'\n"{i}",{s}' for i, s in enumerate(BODY.split(), 7)),
    "spaces, a tab and text": 'café "wind speed" y by\n'
    + BODY.replace(",", "  ").replace("\n", '\t"red van"\n'),
    "money and shares": HEADER + '\n150%,($2),$30\n25%,$400.00,"$1,000.125"\n300%,5.5 $,$6\n',
    "trailing minus": CLEAN.replace("-2", "2.0-"),
    "gzip": gzip.compress(EUROPEAN.encode("utf-16")),
    "parquet": pd.DataFrame(VALUES, columns=NAMES, index=[7, 8, 5]).to_parquet(),
    "xlsx": spreadsheet(Data=[["Readings"], [], NAMES, *VALUES]),
    "text": map_lines(lambda i, line: f'{line},"a;b, c"'),
}


@pytest.mark.parametrize("form", EQUIVALENT_FILES)
def test_each_variant_reads_like_the_clean_file(form):
    table = read(EQUIVALENT_FILES[form])
    assert (table.names, table.values.tolist()) == (NAMES, VALUES)


@pytest.mark.parametrize(
    "text", [BODY, BODY.replace(",", "  "), "A title\n" + BODY, "# two, names\n" + BODY]
)
def test_a_table_without_a_header_keeps_its_first_row(text):
    table = read(text)
    assert table.values.tolist() == VALUES
    assert "has no header" in table.warnings[-1]


def test_a_header_may_hold_numbers():
    assert read("0,1,2\n" + BODY).values.tolist() == VALUES
    assert read("900,902,fat\n" + BODY).names == ["900", "902", "fat"]
    assert read("900,902,904\n" + BODY, header=True).values.tolist() == VALUES


def test_columns_that_are_left_out_get_a_warning():
    assert "left out day (text or dates" in read(EQUIVALENT_FILES["dates"]).warnings[0]
    assert read(CLEAN).warnings == []


def test_the_target_in_another_letter_case_becomes_the_last_column():
    table = read(CLEAN, named_column=("adversary.target", "CAFÉ"))
    assert (table.names[-1], table.values[:, -1].tolist()) == ("café", [1.5, 0.25, 3])


@pytest.mark.parametrize("line", [2, 3])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,,3", r"column 2 \(wind speed\): the value is missing"),
        ("1,2,", r"column 3 \(y\): the value is missing"),
        ("1,NaN,3", "column 2 .* not a usable number"),
        ("inf,2,3", "column 1 .* not a usable number"),
        ("1,1e999,3", "column 2 .* not a usable number"),
        ("1,about 2,3", "column 2 .* not a usable number"),
        ("m,m/s,kg", "column 1 .* not a usable number"),
        ("1,2", "column 3: the row has 2 cell"),
        ("1,2,3,4", "column 4: the row has 4 cell"),
    ],
)
def test_a_bad_row_is_located_or_dropped(row, message, line):
    lines = CLEAN.splitlines()
    text = "\n".join([*lines[: line - 1], row, *lines[line - 1 :]])
    with pytest.raises(InputError, match=f"t.csv, line {line}, {message}.*drop_incomplete"):
        read(text)
    table = read(text, drop_incomplete=True)
    assert table.values.tolist() == VALUES
    assert f"dropped 1 incomplete row(s), from line {line}" in table.warnings[-1]


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ('a,b\n1,2\n3,"1,234"\n', "point", 1234),
        ("a;b\n1;2\n3;1,234\n", "comma", 1.234),
        ("a;b\n1;2\n3;1.234\n", "comma", 1234),
        ("a;b\n1,5;2\n3;1.234\n", "comma", 1234),
    ],
)
def test_an_ambiguous_number_is_not_guessed(text, decimal, value):
    with pytest.raises(InputError, match=r"line 3, column 2 .* ambiguous.*adversary.decimal"):
        read(text)
    assert read(text, decimal=decimal).values[1, 1] == value


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        (HEADER, "no rows of numbers"),
        (b"PK\x03\x04 1,2", "save it as CSV"),
        ('a,b\n1,x\n2,"y\n3,z\n', "line 3: a quote is opened and never closed"),
        (gzip.compress(CLEAN.encode())[:-9], "is damaged"),
        (b"PAR1\x15\x00 1,2", "is damaged"),
        ("a,b\n1,$2\n3,€4\n", "line 3, column 2 .* more than one currency"),
        (CLEAN + "#N/A,1,2\n", "line 5, column 1"),
        ("a,b\n" + BODY, "line 1, column 3"),
        ("1,2\n" + BODY, "line 1, column 3"),
        ("a;b\n1,5;2,5\n3.5;4,5\n", "line 3, column 1"),
    ],
)
def test_an_unreadable_file_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def trace(text, **keys):
    Path("d.csv").write_text(text)
    return experiment(schedule={"name": "trace", "path": "d.csv", **keys}).schedule


@pytest.mark.parametrize(
    "text",
    [
        "3\n0\n7\n",
        "Flight delays\ndelay\n3.0\n\n0.0\n7.0\n",
        "Flights\n\ndelay\n3\n0\n7\n",
        ",delay\n0,3\n1,0\n2,7\n",
        "day;delay\n1.1.2024;3,0\n2.1.2024;0,0\n3.1.2024;7,0\n",
    ],
)
def test_a_delay_trace_is_read_in_each_form(text):
    assert trace(text).table().values.ravel().tolist() == [3, 0, 7]


@pytest.mark.parametrize(
    "cell", ["-1", "2.5", '""', "n/a", "soon", "#DIV/0!", "#N/A", "1.000", "1,000"]
)
@pytest.mark.parametrize("line", [2, 3])
def test_a_bad_delay_is_located(cell, line):
    rows = ["delay", "3", "4", "5"]
    with pytest.raises(InputError, match=f"d.csv, line {line}, column"):
        trace("\n".join([*rows[: line - 1], cell, *rows[line - 1 :]]))


def test_a_trace_with_several_columns_needs_a_choice():
    with pytest.raises(InputError, match=r"schedule\.column"):
        trace("id,wait\n1,5\n2,6\n")
    assert trace("id,wait\n,5\n2,6\n", column="Wait").table().values.ravel().tolist() == [5, 6]


def test_the_file_size_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 5)
    with pytest.raises(InputError, match="above the limit"):
        trace("delay\n1\n")


@given(
    values=st.lists(st.tuples(*[st.floats(-1e50, 1e50)] * 3), max_size=8),
    style=st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), ("|", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    index=st.booleans(),
)
def test_whatever_pandas_writes_comes_back_exactly(values, style, encoding, index):
    frame = pd.DataFrame([*values, (0.5, 1.5, 2.5)], columns=NAMES)
    text = frame.to_csv(sep=style[0], decimal=style[1], index=index)
    table = read(text.encode(encoding))
    assert table.names == NAMES
    assert np.array_equal(table.values, frame.to_numpy())


def test_names_are_shown_with_the_set_and_stay_text(cli):
    Path("t.csv").write_text("=1+1,$a$,y\n1,5,1\n2,3,2\n3,8,3\n4,1,4\n")
    words = ("adversary=regression", "adversary.path=t.csv", "rounds=9")
    assert "{0} (=1+1)" in cli(*words, "out=run").out
    assert summary("run")["seeds"][0]["best_set_names"] == ["=1+1"]
    assert cli(*words, "-m", "adversary.target==1+1,$a$", "out=s").code == 0
    assert pd.read_csv("s/sweep.csv")["adversary.target"].tolist() == ["'=1+1", "$a$"]


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(b"a,b\n" + b"1,2\n" * 10**5),
        pd.DataFrame({"a": np.zeros(10**5)}).to_parquet(),
        pd.DataFrame({"a": ["x" * 1000] * 999}).to_parquet(),
        spreadsheet(Data=[[1, 2]] * 5000),
    ],
    ids=["gzip", "parquet", "parquet text", "xlsx"],
)
def test_the_limit_is_on_what_a_file_unpacks_to(content, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10**5)
    assert len(content) < 10**5
    with pytest.raises(InputError, match="unpacks to a size above the limit"):
        read(content)


def test_the_sheet_can_be_chosen():
    book = spreadsheet(Notes=[["see on"]], Old=[[1, 2]], New=[NAMES, *VALUES])
    assert read(book, sheet="New").values.tolist() == VALUES
    assert "read the sheet 'Old'" in read(book).warnings[0]


def test_columns_can_be_chosen(cli):
    Path("t.csv").write_text(map_lines(lambda i, line: f"{i or 'id'},{line}"))
    words = ("adversary=regression", "adversary.path=t.csv", "rounds=3", "adversary.lam=0")
    assert "id may be an ID" in cli(*words).err
    for choice, names in [
        ("exclude=[id]", ["café", "wind speed"]),
        ("columns=[wind speed, CAFÉ,y]", ["wind speed", "café"]),
    ]:
        result = cli(*words, f"adversary.{choice}", "out=run", "overwrite=true")
        assert (result.err, "target column     y" in result.out) == ("", True)
        assert summary("run")["seeds"][0]["best_set_names"] == names
        assert summary("run")["columns"] == {"target": "y"}
    assert cli(*words, "-m", "adversary.columns=[café,y],[id,y]").out.count("done") == 2
    assert "Did you mean café?" in cli(*words, "adversary.exclude=cafe").err


def test_a_mark_for_no_reading_is_noticed_and_can_be_declared():
    rows = np.random.default_rng(0).normal(size=(30, 3)).round(3)
    text = pd.DataFrame([*rows, [1, -200, -200], [2, -200, 0]], columns=NAMES).to_csv(index=False)
    assert "-200 lies far from the other values of wind speed, y" in read(text).warnings[0]
    assert read(text, missing=("-200",)).values.tolist() == rows.tolist()


@pytest.mark.filterwarnings("ignore")
def test_tables_from_python_match_files_and_have_distinct_digests():
    frame = pd.DataFrame(VALUES, columns=NAMES)
    Path("t.csv").write_text(CLEAN)

    def play(table, waits=(1, 0, 2), **keys):
        parts = {"name": "regression", "path": table}, {"name": "trace", "path": np.array(waits)}
        return run("doagd", *parts, rounds=30, **keys)

    from_file = play("t.csv")
    for table in (frame, frame.to_numpy(), frame.astype("float32").assign(note="text")):
        assert play(table).equals(from_file)
    assert run(**play(frame).attrs["config"]).equals(from_file)
    play(frame, out="run")
    before = summary("run")
    play(frame.copy(), out="run")
    assert summary("run") == before
    for changed in ({"table": frame.add([0, 0, 1e-9])}, {"table": frame, "waits": (1, 0, 3)}):
        with pytest.raises(InputError, match="holds a finished run with"):
            play(**changed, out="run")
    with pytest.raises(InputError, match=r"row 2, column 1 .* missing"):
        play(frame.replace(0.25, np.nan))


@given(
    events=st.lists(st.tuples(st.integers(0, 3), st.none() | st.integers(0, 9)), min_size=1),
    form=st.sampled_from(["number", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M+01:00", "%d.%m.%Y %H:%M"]),
)
def test_delays_from_a_log_count_the_rows_sent_meanwhile(events, form):
    sent = np.cumsum([gap for gap, _ in events]).tolist()
    received = [
        None if wait is None else t + wait for t, (_, wait) in zip(sent, events, strict=True)
    ]

    def stamp(minutes):
        moment = pd.Timestamp("2024-01-31 23:55") + pd.Timedelta(minutes=minutes or 0)
        return "" if minutes is None else minutes if form == "number" else moment.strftime(form)

    lines = [f"{stamp(s)};{stamp(r)}\n" for s, r in zip(sent, received, strict=True)]
    table = read("Out;Back\n" + "".join(lines), times=("out", "back"))
    assert table.values.ravel().tolist() == [
        np.inf if r is None else sum(s <= r for s in sent[t + 1 :]) for t, r in enumerate(received)
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2024-05-01 10:00,2024-05-01 10:30+02:00", "line 2, column 2 .* has a time zone"),
        ("2024-05-01 10:00Z,\n2024-05-01 11:00,", "line 2, column 1 .* has a time zone"),
        ("2024-05-01 10:00,10:30", "time of day without a date"),
        ("2024-05-01 10:00 EST,2024-05-01 10:30 EDT", "line 2, column 1 .* zone EST"),
        ("2024-05-01 10:00 PT,2024-05-01 13:30 ET", "zone PT"),
        ("10:00 UTC+1 2024-05-01,10:00 UTC+2 2024-05-01", "offset from UTC cannot be read"),
        ("2024-05-01 10:00 UTC,2024-05-01 13:30 MSK", "column 2 .* zone MSK"),
        ("2024-05-01 10:00 Europe/Paris,2024-05-01 10:30", "zone Europe/Paris"),
        ("1700000000,1700000009000\n1700000005,", "seconds and milliseconds"),
        ("1700000000,\n1700000005000000,", "line 3, column 1 .* mixes units"),
        ("2023-11-05 01:50,2023-11-05 01:55\n2023-11-05 01:10,", "line 3, .* daylight saving"),
        ("2024-04-07 02:50,2024-04-07 02:10", "daylight saving"),
        ("23:50,23:56\n00:05,00:30", "line 3, column 1 .* midnight"),
        ("11:50 PM,12:10 AM", "line 2, column 1 .* midnight"),
        ("1,3\n2,1", "line 3, column 2 .* before it was sent"),
        ("2024-01-01,soon\n2024-01-02,", "line 2, column 2 .* not a usable time"),
        ("1,2\n,3\n4,5", "line 3, column 1 .* missing"),
        ("01/01/2024,01/02/2024\n02/01/2024,", "day and month can be swapped"),
    ],
)
def test_an_inconsistent_log_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        trace(f"s,r\n{rows}\n", sent="s", received="r")


def test_an_id_is_not_taken_for_the_delays_and_lost_feedback_never_arrives(cli):
    days = "".join(f"2024-01-0{i},{'' if i == 2 else '2024-01-09'},{90 + i}\n" for i in range(1, 7))
    Path("log.csv").write_text("sent,received,order\n" + days)
    words = ("schedule=trace", "schedule.path=log.csv", "rounds=6")
    assert "'order', looks like an ID" in cli(*words).err
    out = cli(*words, "schedule.sent=sent", "schedule.received=received").out
    assert "sent to received" in out and "lost feedback     1 rounds" in out


@pytest.mark.parametrize(
    "form",
    [
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H:%M",
        "%B %d %Y %H:%M",
        "%m/%d/%y %H:%M",
        "%d.%m.%y %H:%M",
        "%Y-%m-%d %H:%M:%S UTC",
        "%Y-%m-%d %H:%M:%S,123",
        "%Y/%m/%d %H:%M",
        "%a, %d %b %Y %H:%M:%S +0100",
        "%Y%m%dT%H%M%S",
    ],
)
def test_times_are_read_whatever_the_first_looks_like(form):
    sent = pd.date_range("2023-05-30 13:10", periods=9, freq="11h")
    log = pd.DataFrame({"s": sent.strftime(form), "r": (sent + pd.Timedelta("23h")).strftime(form)})
    table = read(log.to_csv(index=False), times=("s", "r"))
    assert table.values.ravel().tolist() == [2] * 7 + [1, 0]


ZONES = {
    "%Y-%m-%d %H:%M:%S UTC{:+03}:00",
    "%Y-%m-%d %H:%M GMT{:+}",
    "%Y-%m-%d\u00a0%I:%M\u202f%p\u00a0UTC{:+}",
    "%a %b %d %Y %H:%M:%S GMT{:+03}00 (Some Standard Time)",
    "%Y-%m-%d %H:%M:%S {:+03}00 XST",
    "%Y-%m-%dT%H:%M{:+03}:00[Europe/Paris]",
    "%m/%d/%Y %I:%M %p utc{:+03}",
    "%Y-%m-%d %H:%M:%S XST{:+03}00",
}


@given(
    form=st.sampled_from(sorted(ZONES)),
    hours=st.lists(st.integers(-11, 12), min_size=12, max_size=12),
)
def test_times_in_any_zones_give_the_delays_of_utc(form, hours):
    sent = pd.date_range("2024-03-20 09:00", periods=6, freq="h")
    times = [*sent, *(sent + pd.Timedelta("90min"))]
    local = [
        (t + pd.Timedelta(hours=h)).strftime(form.format(h))
        for t, h in zip(times, hours, strict=True)
    ]
    log = pd.DataFrame({"s": local[:6], "r": local[6:]}).to_csv(index=False)
    assert read(log, times=("s", "r")).values.ravel().tolist() == [1, 1, 1, 1, 1, 0]


def test_an_offsets_minutes_count():
    log = "s,r\n2024-05-01 10:00Z,2024-05-01 16:00+05:45\n2024-05-01 10:30Z,2024-05-01 10:31Z\n"
    assert read(log, times=("s", "r")).values.ravel().tolist() == [0, 0]


def test_an_offset_whose_sign_may_be_reversed_is_refused():
    with pytest.raises(InputError, match="offset from UTC cannot be read"):
        read("s,r\n2024-05-01 10:00Z,2024-05-01 16:00 CET-1\n", times=("s", "r"))


def test_one_zone_throughout_needs_no_offset():
    log = "s,r\n2024-05-01 10:00 PT,2024-05-01 11:30 PT\n2024-05-01 11:00 PT,\n"
    assert read(log, times=("s", "r")).values.ravel().tolist() == [1, np.inf]


def test_a_log_is_sorted_and_an_early_row_can_be_dropped():
    table = read("s,r\n3,3\n1,4\n9,8\n2,2\n5,\n", times=("s", "r"), drop_incomplete=True)
    assert table.values.ravel().tolist() == [2, 0, 0, np.inf]
    assert "line 4" in table.warnings[0] and "sorted" in table.warnings[1]


def test_short_years_cross_the_century():
    table = read("s,r\n12/30/99,01/13/00\n12/31/99,12/31/99\n01/13/00,\n", times=("s", "r"))
    assert (table.values.ravel().tolist(), table.warnings) == ([2, 0, np.inf], [])


FRAME = pd.DataFrame(VALUES, columns=NAMES)


@pytest.mark.parametrize(
    "content",
    [
        FRAME.set_index("café").to_parquet(),
        FRAME.set_index(NAMES[:2]).to_parquet(),
        FRAME.set_axis([7, 3, 9]).to_parquet(),
        FRAME.assign(__index_level_0__=[7, 3, 9]).to_parquet(),
        FRAME.assign(
            tags=pd.Series([["a"]] * 3, dtype=pd.ArrowDtype(pa.list_(pa.string())))
        ).to_parquet(),
        bz2.compress(CLEAN.encode(), 1),
    ],
)
def test_columns_are_neither_lost_nor_invented(content):
    table = read(content)
    assert (table.names, table.values.tolist()) == (NAMES, VALUES)


def test_a_named_index_is_a_column_also_if_it_is_a_range_or_in_memory():
    frame = FRAME.set_axis(pd.RangeIndex(5, 11, 2, name="dose"))
    held = experiment(adversary={"name": "regression", "path": frame}).adversary.table()
    for table in (read(frame.to_parquet()), held):
        assert (table.names[0], table.values[:, 0].tolist()) == ("dose", [5, 7, 9])


def test_a_folder_of_parquet_parts_and_a_text_that_starts_like_one():
    Path("parts").mkdir()
    Path("parts/_SUCCESS").touch()
    for hidden in ("_temporary/0", ".ipynb_checkpoints"):
        Path("parts", hidden).mkdir(parents=True)
        FRAME.to_parquet(f"parts/{hidden}/part-2.parquet")
    for name, rows in (("part-2", FRAME[:2]), ("part-10", FRAME[2:])):
        rows.to_parquet(f"parts/{name}.parquet")
    adversary = experiment(adversary={"name": "regression", "path": "parts"}).adversary
    assert adversary.table().values.tolist() == VALUES
    FRAME.to_parquet("parts/part-11.parquet")
    assert experiment(adversary={"name": "regression", "path": "parts"}).adversary != adversary
    assert read("PAR1,PAR2\n1,2\n").names == ["PAR1", "PAR2"]


def test_a_categorical_column_counts_at_its_decoded_size(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10**6)
    many = pd.DataFrame({"name": pd.Categorical(np.arange(30_000).astype(str)), "a": 1.0})
    assert len(read(many.to_parquet()).values) == 30_000
    with pytest.raises(InputError, match="above the limit"):
        read(pd.DataFrame({"text": pd.Categorical(["x" * 1000] * 2000), "a": 1.0}).to_parquet())


def edit_workbook(book, pattern, replacement):
    source, file = zipfile.ZipFile(io.BytesIO(book)), io.BytesIO()
    with zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(pattern, replacement, source.read(name)))
    return file.getvalue()


def test_a_formula_is_read_only_if_it_was_calculated():
    book = spreadsheet(Data=[["a", "b", "y"], [1, 2, "=A2+1"], [3, 5, "=A3+1"]])
    zeros, twos = (edit_workbook(book, rb"<v ?/>|<v></v>", b"<v>%d</v>" % v) for v in (0, 2))
    for uncalculated in (book, zeros):
        with pytest.raises(InputError, match=r"2, column 3 \(y\): this formula was never calc"):
            read(uncalculated, drop_incomplete=True)
        assert read(uncalculated, exclude=("y",)).names == ["a", "b"]
    assert read(twos).values[:, 2].tolist() == [2, 2]
    assert read(edit_workbook(zeros, b'fullCalcOnLoad="1"', b"")).values[:, 2].tolist() == [0, 0]


def test_text_in_a_sheet_follows_the_decimal_mark_and_numbers_keep_their_value():
    book = spreadsheet(Data=[["a", "b"], ["2,000", 1.234], ["3,500", 0.125]])
    assert read(book, decimal="comma").values.tolist() == [[2, 1.234], [3.5, 0.125]]
    assert read(book, decimal="point").values.tolist() == [[2000, 1.234], [3500, 0.125]]
    with pytest.raises(InputError, match="ambiguous"):
        read(book)


def test_the_sheet_with_the_named_columns_is_read_and_damage_names_the_file():
    book = spreadsheet(Totals=[["rows", 2]], Log=[["s", "r"], ["2024-01-01", "2024-01-02"]])
    assert "read the sheet 'Log'" in read(book, times=("s", "r")).warnings[0]
    with pytest.raises(InputError, match=r"t\.csv is damaged"):
        read(edit_workbook(book, b"</sheetData>", b"<"))
