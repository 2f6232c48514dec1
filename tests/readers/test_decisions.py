"""The readers' heuristics, tested just on either side of each threshold."""

import pytest

from nsm_bench.errors import InputError
from nsm_bench.readers.non_numeric import find_header_row, find_separator, split_products
from nsm_bench.readers.orders.checks import check_guessed_columns
from nsm_bench.readers.orders.layout import OrderLines, find_order_layout
from nsm_bench.readers.orders.sheet import Sheet
from nsm_bench.readers.table import TableRequest
from nsm_bench.readers.text import Row

ORDERS = TableRequest("t.csv", "adversary", orders=(None, None))


def parse_rows(text):
    return [Row(i, line.split(",")) for i, line in enumerate(text.split("/"), start=1)]


@pytest.mark.parametrize(
    ("text", "keys", "header"),
    [
        ("order,sku/1,a", {}, 0),
        ("order,sku/1,a", {"header": False}, None),
        ("Export/Rows,3/order,sku,x/1,a,2", {}, 2),
        ("items/a,b/b", {}, 0),
        ("x/items/a,b/b/x", {}, None),
        ("Umsatz/Bon,Ware/1,a/2,b", {}, 1),
        ("Umsatz/Mai/Bon,Ware/1,a/2,b", {}, 2),
        ("tea/jam,mug/a,b/a,b/a,b/tea", {}, None),
        ("Umsatz/Bon,Ware/1,a/1,a/1,a/1,a/2", {}, 1),
        ("a/b/c", {}, 0),
        ("1,a/2,b", {}, None),
        ("1,a/2,b", {"header": True}, 0),
        ("x,7/y,b", {}, None),
        ("x,y,2024/1,b,3", {}, 0),
        ("A-1,x/A-22,y/B,z", {}, None),
        ("A-1,x/22,y/A-2,z", {}, 0),
        ("ab,x/cd,y", {}, 0),
        ("x,y,b/a,b", {}, None),
        ("0,1,2/a,b,c", {}, 0),
        (",1,2,3/0,a,b,c", {}, 0),
        ("0,1/a,b", {}, None),
        ("9,1,2/a,b,c", {}, None),
        ("who/x,who/who,what/1,a", {"orders": ("who", "what")}, 2),
        ("who/x,who/1,a", {"orders": ("who", "typo")}, 1),
        ("who,what/1,a", {"orders": ("who", "what"), "header": False}, None),
    ],
)
def test_the_header_of_a_non_numeric_table(text, keys, header):
    assert find_header_row(parse_rows(text), ORDERS._replace(**keys)) == header


@pytest.mark.parametrize(
    ("text", "separator"),
    [
        ("sep=:\n1,a\n", ":"),
        ("1;a,x\n2;b,y\n", ";"),
        ("1,a;x\n2,b;y\n", ","),
        ("1,a|x\n2,b\n", ","),
        ("a,b;c\nd,e;f;g\n", ","),
        ("h\n1 2 3\n4\n", " "),
        ("order sku\n1 a\n", " "),
        ("1 a b\n2\n", " "),
        ("green tea\njam\n", "\t"),
        ("1 2\n" * 9 + "3,4 5\n", " "),
        ("1 2\n" * 8 + "3,4 5\n", ","),
    ],
)
def test_the_separator_of_a_non_numeric_table(text, separator):
    assert find_separator(text, ORDERS) == separator


@pytest.mark.parametrize(
    ("cell", "products"),
    [
        ("a, b;c|d", ["a", "b", "c", "d"]),
        ("[a, b]", ["a", "b"]),
        ("""{'a,x', "b's"}""", ["a,x", "b's"]),
        ("'a',b", ["'a'", "b"]),
        ("[a] b", ["[a] b"]),
    ],
)
def test_a_list_in_a_cell_is_split_into_products(cell, products):
    assert split_products([cell]) == products and split_products([cell, cell]) == [cell, cell]


def infer_layout(text, **keys):
    header, *body = parse_rows(text)
    named = not header.cells[0].startswith("!")
    header.cells[0] = header.cells[0].lstrip("!")
    request = ORDERS._replace(**keys)
    sheet = Sheet(request, header.cells, body) if named else Sheet(request, None, [header, *body])
    try:
        found = find_order_layout(sheet)
        if isinstance(found, OrderLines):
            check_guessed_columns(sheet, found)
    except InputError:
        return None
    return tuple(found)


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("sku,order,description/a,7,x/b,7,y", (1, 0)),
        ("qty,day,order,sku,description/1,mo,7,a,x/1,mo,7,b,y", (2, 3)),
        ("!1,a,b/2,b,3/3,a,1", (0, [1, 2])),
        ("!2,a,b/1,b,3/3,a,1", (None, [0, 1, 2])),
        ("!1,2,9/5,1,7/2,5", None),
        ("!1,2,9/5,1,7/2,5/9", (None, [0, 1, 2])),
        ("!a1,x,y/b2,y/c3,y,x", (0, [1, 2])),
        ("order,what/1,a;b/2,a;c", (0, [1])),
        ("order,what/1,a;b/2,d;c", (0, 1)),
        ("order,what/1,a/2,a", (0, 1)),
        ("order,what/1,a,x/2,b/3,c", (0, 1)),
        ("order,what/1,a,x/2,b,y/3,c", None),
        ("order,what/1,a,x/2,b,y" + "".join(f"/{i},c" for i in range(3, 12)), (0, 1)),
        ("order,what/1,a,x/2,b,y" + "".join(f"/{i},c" for i in range(3, 11)), None),
        ("order,1,2/1,a,b/2,b,a", (0, [1, 2])),
        ("order,pos,x/7,1,a/7,2,b/8,5,b", (0, 1)),
        ("order,pos,x/7,1,a/7,2,b/8,1,b/8,2,c/9,4,a/9,5,b", None),
        ("order,pos,x/7,1,a/7,2,b/8,1,b/8,2,c/9,4,a/9,5,b/6,3,a/6,1,a", (0, 1)),
        ("order,pos/7,1/7,2/8,1/8,2", (0, 1)),
        ("order,code/7,1.5/7,2.5", (0, 1)),
        ("order,ean,sku" + "".join(f"/7,{i}e,{i}s" for i in range(10)) + "/8,1e,odd", (0, 1)),
        ("order,ean,sku" + "".join(f"/7,{i}e,{i}s" for i in range(9)) + "/8,1e,odd", None),
        ("!7,a/7,b/8/9/6", None),
        ("!7,a/7,b/8/9,a/6", (0, 1)),
        ("id,a,b/1,1,0/2,0,1", (0, 1)),
        ("id,a,b,c/1,1,0,0/2,0,1,1", None),
    ],
)
def test_the_layout_of_orders(text, found):
    assert infer_layout(text) == found


@pytest.mark.parametrize(
    ("text", "ids"), [("!1,1,a", None), ("!1,2,a/2,1,b", None), ("!1,2,a/2,1,b/3,1,c", 0)]
)
def test_three_consecutive_numbers_distinguish_ids_from_products(text, ids):
    assert infer_layout(text, layout="rows")[0] == ids
