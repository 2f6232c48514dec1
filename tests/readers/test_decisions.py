"""Each guess of the readers, just on either side of where it turns."""

import pytest

from nsm_bench.readers.table import Request
from nsm_bench.readers.text import Row
from nsm_bench.readers.words import header_row, products_in, separator_of

ORDERS = Request("t.csv", "adversary", orders=(None, None))


def rows(text):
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
def test_the_header_of_a_table_of_words(text, keys, header):
    assert header_row(rows(text), ORDERS._replace(**keys)) == header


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
def test_the_separator_of_a_table_of_words(text, separator):
    assert separator_of(text, ORDERS) == separator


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
def test_a_list_in_a_cell(cell, products):
    assert products_in([cell]) == products and products_in([cell, cell]) == [cell, cell]
