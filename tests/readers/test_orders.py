"""Reading orders in the layouts and formats in which shops export them."""

import csv
import gzip
import io
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nsm_bench import InputError
from nsm_bench.readers.orders.sheet import LAYOUT_SAMPLE_ROWS
from tests.helpers import drawn_data, experiment, subsets


def make_adversary(source, **keys):
    if isinstance(source, str | bytes):
        Path("t.csv").write_bytes(source.encode() if isinstance(source, str) else source)
        source = "t.csv"
    return experiment(adversary={"name": "baskets", "path": source, "n": 1, **keys}).adversary


def read_orders(source, **keys):
    table, orders = make_adversary(source, **{"n": 2} | keys).table(), {}
    for order, product in table.values.astype(int):
        orders.setdefault(order, set()).add(table.labels[product])
    return list(orders.values())


def as_csv(rows, separator=","):
    csv.writer(file := io.StringIO(), delimiter=separator).writerows(rows)
    return file.getvalue()


def as_xlsx(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"]:
            cell.number_format = "00000" if cell.value == 17 else cell.number_format
    book.save(file)
    return file.getvalue()


def arrange_orders(orders, layout):
    """Return the header, or None, and the rows of the orders in this layout."""
    numbered = [(str(10**17 + i), order) for i, order in enumerate(orders, start=1)]
    width = max(map(len, orders))
    return {
        "lines": (["order", "sku"], [[i, p] for i, order in numbered for p in order]),
        "first lines": (
            ["order", "sku"],
            [[i if p == order[0] else None, p] for i, order in numbered for p in order],
        ),
        "columns": (
            ["order", *(f"item{j}" for j in range(width))],
            [[i, *order, *[None] * (width - len(order))] for i, order in numbered],
        ),
        "ragged": (None, orders),
        "ragged with IDs": (None, [[i, *order] for i, order in numbered]),
    }[layout]


def encode_table(header, rows, form):
    with_header = [header, *rows] if header else rows
    width = max(map(len, with_header))
    padded = [row + [None] * (width - len(row)) for row in rows]
    frame = pd.DataFrame(padded, columns=header, dtype=object)
    return {
        "csv": lambda: as_csv(with_header),
        "semicolons": lambda: as_csv(with_header, ";").encode("utf-16"),
        "tabs": lambda: gzip.compress(as_csv(with_header, "\t").encode()),
        "xlsx": lambda: as_xlsx(Orders=with_header),
        "parquet": lambda: frame.rename(columns=str).to_parquet(),
        "frame": lambda: frame,
    }[form]()


PRODUCTS = ["tea", "007", "mug, blue", '12" tray', "jam | jar", "thé; vert"]
# The first orders make the layout evident, as those of any real file do.
ORDERS = st.lists(st.lists(st.sampled_from(PRODUCTS), min_size=1, unique=True), max_size=9).map(
    lambda more: [PRODUCTS[:3], PRODUCTS[1::-1], PRODUCTS[:1], PRODUCTS[::-1], *more]
)


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["lines", "first lines", "columns", "ragged", "ragged with IDs"])
@given(
    orders=ORDERS, form=st.sampled_from(["csv", "semicolons", "tabs", "xlsx", "parquet", "frame"])
)
@settings(max_examples=25)
def test_any_layout_and_format_gives_the_same_products_and_best_set(layout, orders, form):
    adversary = make_adversary(
        encode_table(*arrange_orders(orders, layout), form), n=6, order="file", samples=len(orders)
    )
    seen = dict.fromkeys(product for order in orders for product in order)
    names = sorted(seen, key=lambda product: -sum(product in order for order in orders))
    assert adversary.element_names() == names

    def loss(S):
        served = sum(set(order) <= {names[j] for j in S} for order in orders)
        return 0.8 * len(S) / 6 - served / len(orders)

    best = adversary.best_set_of_sum(adversary.summarise_rounds(drawn_data(adversary, 1)))
    assert loss(best) == pytest.approx(min(map(loss, subsets(6))))


A, AB = {"a"}, {"a", "b"}
NAMED = {"basket": "order", "item": "sku"}


@pytest.mark.parametrize(
    ("source", "keys"),
    [
        ('order,items\n1,"a,b"\n2,a\n', {}),
        ("no,what\n1,\"['a', 'b']\"\n2,['a']\n", {}),
        ('"a,b"\n"a"\n', {"layout": "rows"}),
        ('order,items,note\n1,"a,b",seen\n2,a,seen\n', {}),
        ('items,order\n"a,b",1\na,2\n', {}),
        ('order,items\n,"a,b"\n2,a\n', {}),
        ("order,item1,item2\n,a,b\n2,a,\n", {}),
        ("qty,sku,order\n1,a,7\n1,b,7\n1,a,8\n", {}),
        ("sku,order\na,7\nb,7\na,8\n", {}),
        ("line,Order ID,day,Product ID\n1,7,mo,a\n2,7,mo,b\n3,8,tu,a\n", {}),
        ("Item(s),Item 1,Item 2\n2,a,b\n1,a,\n", {}),
        (pd.DataFrame({"id": [1, 2], "items": [["a", "b"], ["a"]]}).to_parquet(), {}),
        ([["a", "b"], ["a"]], {"layout": "rows"}),
        ("x,a,b\ny,a,NA\n", {"layout": "rows", "basket": "column_1", "missing": "NA"}),
        (",order,sku\n0,7,a\n1,7,b\n2,8,a\n", {}),
        ("order,sku\n1,7,a\n2,7,b\n3,8,a\n", {}),
        ('order,sku,tags\n1,a,"x;y"\n1,b,"x;y"\n2,a,"y;z"\n', NAMED),
        ('order,sku,note\n1,a,"two\nlines"\n1,b,3" tall\n2,a,\n', {}),
        ("1,a,\n1,b,\n2,a,gift\n", {}),
        ("# order,sku\n1,a\n1,b\n2,a\n", NAMED),
        ("Export\nRows,3\n\nOrder ID,Product\n1,a\n1,b\n2,a\n", {}),
        ("Umsatz\nBon;Artikel\n1;a\n1;b\n2;a\n", {}),
        ("order sku\n1 a\n1 b\n2 a\n", {}),
        ("order,sku\n1,a\n1,b\n\ufefforder,sku\n2,a\n", {}),
        ("order,sku\n1,a\n3,b\n1,b\n2,a\n3,\n", {"drop_incomplete": True}),
        (as_xlsx(O=[["order", "day"]], L=[["order", "sku"], [1, "a"], [1, "b"], [2, "a"]]), NAMED),
    ],
)
def test_each_variant_gives_the_same_two_orders(source, keys):
    assert read_orders(source, **keys) == [AB, A]


def test_separators_within_names_and_between_numbers():
    assert read_orders("1,a | x\n1,b | y\n2,a | x\n") == [{"a | x", "b | y"}, {"a | x"}]
    assert read_orders("1;a, x\n1;b, y\n2;a, x\n") == [{"a, x", "b, y"}, {"a, x"}]
    assert read_orders("3 5 8 \n5 \n8 3 \n") == [{"3", "5", "8"}, {"5"}, {"3", "8"}]


@pytest.mark.parametrize(
    ("source", "products"),
    [
        (pd.DataFrame({"o": [Decimal(10**17 + i) for i in (1, 2)], "p": [4.0, 5.0]}), ["4", "5"]),
        (pa.table({"o": [10**17 + 1, None, 10**17 + 2], "p": ["4", "4", "5"]}), ["4", "5"]),
        ({"o": [10**17 + 1, None, 10**17 + 2], "p": ["4", "4", "5"]}, ["4", "5"]),
        (as_xlsx(S=[["order", "sku"], [1, 17], [2, 5]]), ["00017", "5"]),
    ],
)
def test_ids_stay_as_written(source, products):
    assert read_orders(source) == [{product} for product in products]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("order,sku\n1.23457E+17,a\n1.23457E+17,b\n2,a\n", "rounded as a number"),
        ("order,sku\n123456789012345000,a\n123456789012345000,b\n2,a\n", "rounded as a number"),
        (pd.DataFrame({"o": [1e17, 1e17, 2], "p": list("aba")}), "rounded as a number"),
        ("order,sku,Qty\n1,a,1\n1,b,2\n2,a,-1\n", "1 row(s) have a negative quantity"),
        ("order,sku\n1,a\n,b\n2,a\n", "continues the order above"),
        ("line,sku\n1,a\n2,b\n3,a\n", "no order holds two products"),
        ("shop,sku\n1,a\n1,b\n", "all the rows form one order"),
        ("order,sku\n1,a\n2,b\n3,a\n3,b\n3,c\n", "none of the orders used holds two"),
    ],
)
def test_a_probable_mistake_gets_one_warning(source, expected):
    (warning,) = make_adversary(source, n=2).warnings()
    assert expected in warning


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("1,a,x\n2,b,y\n3,a,z\n", "layout=lines.* or adversary.layout=rows"),
        ("tea\ntea\njam,mug\nmug\ntea\n", "a whole order"),
        ("id,a,b,c\n1,True,False,True\n2,False,True,True\n", "a column of flags"),
        ("order,sku\n1,a\n1,mug, blue\n2,a\n", "line 3, column 3 .* has 3 cells, not 2"),
    ],
)
def test_an_ambiguous_table_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        make_adversary(source)


@pytest.mark.parametrize(
    ("source", "evidence"),
    [
        ("order,pos,what\n7,1,a\n7,2,b\n8,1,b\n8,2,a\n9,1,a", "'pos' counts the lines"),
        ("7,010,a\n7,020,b\n8,010,b\n8,020,a\n9,010,a", "counts the lines"),
        ("order,item,what\n7,0,a\n7,1,b\n8,0,b\n8,1,a\n9,0,a", "counts the lines"),
        ("order,colour,sku\n7,red,a\n7,red,b\n8,tan,a", "the header has 'sku'"),
        ("shop,sku,invoice\nx,a,7\nx,b,7\nx,a,8\ny,a,9", "the header has 'invoice'"),
        ("customer_id,sku,order_id\n1,a,7\n1,b,7\n1,a,8", "the header has 'order_id'"),
        ("kunde,tag,ware\n1,02.01.2024,a\n1,02.01.2024,b\n2,03.01.2024,a", "dates or times"),
        ("7,09:30,a\n7,09:30,b\n8,10:15,a", "dates or times"),
        ("bon,menge,ware\n7,2,a\n7,2,b\n8,1,a", "not a name for products"),
        ("bon,preis,ware\n7,2.50,a\n7,1.20,b\n8,2.50,a", "looks like prices"),
        ("order,item 1,item 2\n2,a,b\n1,c,\n2,d,e", "numbered columns"),
        ("2,a,b\n1,b\n2,b,a\n1,a", "also occur further right"),
    ],
)
def test_a_reading_by_position_is_refused_if_the_table_contradicts_it(source, evidence):
    with pytest.raises(InputError, match=f"{evidence}.* adversary.basket and adversary.item"):
        make_adversary(source)
    assert (
        make_adversary(source, basket="column_1", item="column_2", header=False, n=2).table().labels
    )


@pytest.mark.parametrize(
    "source",
    [
        "order,ean,description\n7,a,Tea\n7,b,Mug\n8,a,Tea",
        "id,sku,order_no\n7,a,A-1\n7,b,A-1\n8,a,A-2",
        "order,sku,replaces\n7,a,b\n7,b,a\n8,a,b",
        "day,sku\n2024-01-02,a\n2024-01-02,b\n2024-01-03,a",
        "```csv\norder,sku\n7,a\n7,b\n8,a\n```\n",
    ],
)
def test_a_reading_by_position_is_accepted_despite_a_harmless_sign(source):
    assert read_orders(source) == [AB, A]


def test_a_first_order_is_not_lost_as_a_header():
    rest = "mug,jam\njam,tea,mug\ntea\nmug,tea\n"
    assert (
        len(read_orders(f"urn,cosy,mug\n{rest}")) == len(read_orders(f"```\ntea\n{rest}```")) == 5
    )
    with pytest.raises(InputError, match="a header, or an order"):
        make_adversary(f"urn,cosy\n{rest}")
    assert "if it is an order" in make_adversary(f"urn,cosy,pot\n{rest}", n=3).warnings()[0]
    assert make_adversary(f"Ware 1,Ware 2,Ware 3\n{rest}", n=3).warnings() == []


def test_a_run_says_how_many_orders_it_used(cli):
    Path("t.csv").write_text("order,sku\n1,a\n1,b\n2,a\n3,a\n3,b\n3,c\n")
    out = cli("adversary=baskets", "adversary.path=t.csv", "adversary.n=2", "rounds=3").out
    assert "orders found      3, with 2.00 products each on average" in out
    assert "orders used       2, with 1.50 each; the others hold a product beyond the 2" in out


@pytest.mark.parametrize("header", ["", "first,second\n"])
def test_a_late_order_that_is_longer_than_all_the_sampled_ones_keeps_its_products(header):
    text = header + "tea,mug\nmug\n" * LAYOUT_SAMPLE_ROWS + "tea,mug,jam,urn\n"
    orders = read_orders(text, layout="rows", header=bool(header))
    assert orders[-1] == {"tea", "mug", "jam", "urn"}
