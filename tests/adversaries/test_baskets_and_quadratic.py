"""The losses `baskets` and `quadratic`, and the minimum cut that finds an exact S*."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse

from nsm_bench import InputError, run
from nsm_bench.game.sets.min_cut import minimum_cut
from nsm_bench.game.sets.walk import all_subsets, set_at
from tests.helpers import cost_and_gain, drawn_data, experiment, subsets


@given(seed=st.integers(0, 9999), n=st.integers(1, 7), finest=st.sampled_from([0, 3, 10]))
def test_the_minimum_cut_against_brute_force(seed, n, finest):
    """Whole numbers make ties, which far smaller terms then break."""
    rng = np.random.default_rng(seed)
    prices = rng.integers(-3, 4, n) + bool(finest) * rng.integers(-9, 9, n) * 10.0**-finest
    (tails, heads), weights = rng.integers(n, size=(2, 2 * n)), rng.integers(0, 3, 2 * n) * 1.0

    def cut(S):
        leaving = np.isin(tails, list(S)) & ~np.isin(heads, list(S))
        return round(prices[list(S)].sum() + weights[leaving].sum(), 11)

    assert set(minimum_cut(prices, tails, heads, weights)) == min(subsets(n), key=cut)


def test_the_best_cut_of_a_large_ring_against_a_linear_programme():
    n, keys = 400, {"name": "graph_cut", "n": 400, "bias": 0.05, "edge": 0.04}
    frame = run("doagd", keys, rounds=30)
    *unary, edge = drawn_data(experiment(adversary=keys).adversary, 30).sum(axis=0)
    step = sparse.eye(n) - sparse.eye(n, k=1) - sparse.eye(n, k=1 - n)
    rows = sparse.block_array([[step, -sparse.eye(n)], [-step, -sparse.eye(n)]])
    least = optimize.linprog([*unary, *[edge] * n], rows, np.zeros(2 * n), bounds=(0, 1)).fun
    assert frame.attrs["seeds"][0]["best_set_exact"]
    assert frame.loss.sum() - frame.regret.iloc[-1] == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize(
    ("n", "orders", "size", "loss"),
    [
        (12, 202, 8, -0.298349835),
        (100, 780, 48, -0.321128205),
        (300, 1573, 159, -0.304544183),
        (1000, 3224, 517, -0.328645658),
    ],
)
def test_the_real_orders_against_a_separate_implementation(n, orders, size, loss):
    frame = run("doagd", {"name": "baskets", "n": n, "order": "file", "samples": orders}, rounds=2)
    assert len(frame.attrs["seeds"][0]["best_set"]) == size
    assert frame.loss[0] - frame.regret[0] == pytest.approx(loss, abs=1e-9)


LINES = st.lists(st.tuples(st.integers(0, 9), st.sampled_from("abcdef")), min_size=12, max_size=30)


@pytest.mark.slow
@given(lines=LINES, n=st.integers(1, 5), samples=st.integers(1, 7))
@pytest.mark.filterwarnings("ignore:.*holds two products")
def test_baskets_against_its_definition(lines, n, samples):
    orders = {}
    for order, product in lines:
        orders.setdefault(order, set()).add(product)
    products = dict.fromkeys(product for _, product in lines)
    names = sorted(products, key=lambda p: -sum(p in order for order in orders.values()))[:n]
    usable = [order for order in orders.values() if order <= set(names)]
    keys = {
        "name": "baskets",
        "path": pd.DataFrame(lines),
        "n": n,
        "samples": samples,
        "order": "file",
    }
    if len(names) < n or not usable:
        with pytest.raises(InputError, match="has only" if len(names) < n else "no usable order"):
            experiment(adversary=keys)
        return

    def f(t, S):
        drawn = [usable[i % len(usable)] for i in range(t * samples, (t + 1) * samples)]
        return 0.8 * len(S) / n - np.mean([order <= {names[j] for j in S} for order in drawn])

    adversary, walk = experiment(adversary=keys).adversary, all_subsets(n)
    sets = [set_at(walk, k) for k in range(2**n)]
    expected = np.array([[f(t, S) for S in sets] for t in range(3)])
    found = np.subtract(*adversary.tabulate(drawn_data(adversary, 3), walk))
    np.testing.assert_allclose(found, expected, atol=1e-12)
    seed = run("doagd", keys, rounds=3).attrs["seeds"][0]
    totals = expected.sum(axis=0)
    assert totals[sets.index(tuple(seed["best_set"]))] == pytest.approx(totals.min())
    assert seed["best_set_names"] == [names[j] for j in seed["best_set"]]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("order,product\nA,NA\nA,007\nB,NA\nC,7\n", {}),
        ("A;NA\nA;007\nB;NA\nC;7\n", {}),
        ("Name,Item\n#1001,NA\n#1001,007\n#1002,NA\n#1003,7\n", {}),
        (
            "Export\nqty\tSKU\tno\n1\tNA\t1\n2\t007\t1\n1\tNA\t2\n1\t7\t3\n",
            {"basket": "no", "item": "sku"},
        ),
        ("order,product\nA,NA\nA,007\nB,\nB,NA\nC,7\n", {"drop_incomplete": True}),
    ],
)
def test_order_lines_are_read_as_text(text, keys):
    Path("t.csv").write_text(text)
    adversary = experiment(adversary={"name": "baskets", "path": "t.csv", "n": 3, **keys}).adversary
    assert adversary.element_names() == ["NA", "007", "7"]


@pytest.mark.parametrize("blank", ["NA", "NaN", "null", "#N/A", "-"])
def test_a_word_for_no_value_is_not_silently_one_order(blank):
    Path("t.csv").write_text(f"order,product\nA,x\n{blank},y\n{blank},z\n")
    keys = {"name": "baskets", "path": "t.csv", "n": 1}
    with pytest.warns(UserWarning, match=f"line 3, column 1 .*'{blank}' is read as a name"):
        run("doagd", keys, rounds=3)
    table = experiment(adversary=keys | {"missing": blank}).adversary.table()
    assert table.labels == ["x"]
    assert "left out 2 row(s) of orders with a missing value" in table.warnings[0]


@pytest.mark.parametrize(
    ("lines", "warning"),
    [("A,x\nB,y\nC,x\nC,z\nD,y\n", "raise adversary.n"), ("A,x\nB,y\nC,x\n", "adversary.basket")],
)
def test_orders_of_single_products_get_one_warning_with_the_right_fix(lines, warning):
    Path("t.csv").write_text("order,product\n" + lines)
    adversary = experiment(adversary={"name": "baskets", "path": "t.csv", "n": 2}).adversary
    (message,) = adversary.warnings()
    assert warning in message


def test_names_that_look_the_same_are_one_product():
    lines = ["A,Tea", "B,Caf\u00e9 mug", "C,Cafe\u0301 mug", "D,Caf\u00e9\u00a0mug", "E,Tea"]
    Path("t.csv").write_text("\n".join(["order,product", *lines]), encoding="utf-8")
    adversary = experiment(adversary={"name": "baskets", "path": "t.csv", "n": 2}).adversary
    assert adversary.element_names() == ["Caf\u00e9 mug", "Tea"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("order,product\nA,x\nB,\n", r"line 3, column 2 \(product\): the value is missing"),
        ("order,product\n,x\nB,y\n", r"line 2, column 1 \(order\): the value is missing"),
        ("product\nx\ny\n", "needs two columns"),
        ("order,product\n", "no complete row"),
        ("", "is empty"),
    ],
)
def test_order_lines_that_cannot_be_used(text, message):
    Path("t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        experiment(adversary={"name": "baskets", "path": "t.csv", "n": 1})


def test_quadratic_has_the_published_distribution_and_a_gain_that_never_falls():
    adversary = experiment(adversary={"name": "quadratic", "n": 5, "reach": 4}).adversary
    data = np.concatenate([drawn_data(adversary, 2, seed) for seed in range(1500)])
    f = {S: np.subtract(*cost_and_gain(adversary, data, S)) for S in subsets(5)}
    single = [f[frozenset([j])] for j in range(5)]
    pair = {
        (i, j): f[frozenset([i, j])] - single[i] - single[j] for j in range(5) for i in range(j)
    }
    np.testing.assert_allclose(f[frozenset(range(5))], sum(single) + sum(pair.values()), atol=1e-12)
    for (i, j), term in pair.items():
        np.testing.assert_allclose(term[::2], term[1::2], atol=1e-12)
        assert term.std() == pytest.approx(2**0.5 * np.exp(-((i - j) ** 2) / 4), rel=0.06)
    assert np.std(single) == pytest.approx(np.hypot(1, 0.5), rel=0.03)
    assert np.std(single[0][::2] - single[0][1::2]) == pytest.approx(0.5 * 2**0.5, rel=0.06)
    gain = {S: cost_and_gain(adversary, data, S)[1] for S in subsets(5)}
    assert all(np.all(gain[S | {j}] >= gain[S] - 1e-12) for S in gain for j in range(5))
