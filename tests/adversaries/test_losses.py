"""Each built-in loss, checked against its definition."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ks_2samp

from benchmarks import literal
from nsm_bench import run, set_functions
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.game.sets.walk import all_subsets
from tests.helpers import cost_and_gain, drawn_data, experiment, subsets

REGULARIZERS = ["range", "modified_range", "cardinality", "expensive_features"]


def make_adversary(**keys):
    return experiment(adversary=keys).adversary


def as_functions(adversary, data):
    """Return the first round's cost and gain as two set functions."""
    return (lambda S, i=i: cost_and_gain(adversary, data[:1], S)[i][0] for i in (0, 1))


def save_table(values):
    header = ",".join(f"c{j}" for j in range(values.shape[1]))
    np.savetxt("table.csv", values, "%.17g", ",", header=header, comments="")
    return Path("table.csv")


@given(order=st.permutations(range(6)), size=st.integers(0, 6), samples=st.sampled_from([3, 7, 40]))
def test_the_sparse_learning_loss_is_least_squares(order, size, samples):
    adversary, S = make_adversary(n=6, samples=samples), order[:size]
    A, y = literal.draw_design(np.random.default_rng(size), 6, samples, noise=0.5)
    columns = np.column_stack([A, y]).T
    data = np.ascontiguousarray([columns @ columns.T if samples == 40 else columns])
    cost, gain = cost_and_gain(adversary, data, S)
    assert cost - gain == pytest.approx(literal.sparse_learning_loss(A, y, 0.1)(S), abs=1e-10)


@pytest.mark.parametrize("samples", [5, 14])
@pytest.mark.parametrize("rho", [0, 0.7])
def test_drawn_rounds_are_distributed_as_explicit_designs(rho, samples):
    count, rng = 4000, np.random.default_rng(1)
    adversary = make_adversary(n=4, samples=samples, start=1, noise=0.5, correlation=rho)
    drawn = drawn_data(adversary, count)
    drawn = drawn if samples == 14 else drawn @ drawn.transpose(0, 2, 1)
    covariance = rho ** np.abs(np.subtract.outer(range(4), range(4)))
    A = rng.multivariate_normal(np.zeros(4), covariance, (count, samples))
    y = A @ [0, 1, 1, 0] + 0.5 * rng.standard_normal((count, samples))
    columns = np.dstack([A, y])
    explicit = columns.transpose(0, 2, 1) @ columns
    for i, j in zip(*np.triu_indices(5), strict=True):
        assert ks_2samp(drawn[:, i, j], explicit[:, i, j]).pvalue > 1e-4
    assert ks_2samp(np.linalg.det(drawn), np.linalg.det(explicit)).pvalue > 1e-4


def test_the_support_moves():
    adversary = make_adversary(n=5, k=2, start=1, move_every=3, noise=0)
    data, supports = drawn_data(adversary, 7), [(1, 2)] * 3 + [(3, 4)] * 3 + [(1, 2)]
    for t, support in enumerate(supports):
        assert tuple(np.flatnonzero(adversary.planted_support(np.array([t + 1]))[0])) == support
        everything = cost_and_gain(adversary, data, range(5))[1][t]
        assert cost_and_gain(adversary, data, support)[1][t] == pytest.approx(everything)


def hard_table(kind, rng):
    """Return a table of six features and a target whose features are badly conditioned."""
    X = rng.standard_normal((60, 6))
    if kind == "duplicated":
        X[:, 2], X[:, 5] = X[:, 0], 3 * X[:, 1] - X[:, 3] + 7
    if kind == "constant":
        X[:, 1], X[:, 4] = 0.1, 0
    left, _, right = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    if kind.startswith("spectra"):
        X = left * np.geomspace(1, 1e-6, 6) @ right
    # The target leans on the weakest direction, which careless arithmetic loses first.
    return np.column_stack([X, 8 * left[:, -1] + rng.standard_normal(60)])


@pytest.mark.parametrize("samples", [4, 60])
@pytest.mark.parametrize("kind", ["duplicated", "constant", "spectra", "plain"])
def test_hard_tables_give_the_gain_of_an_svd_solve(kind, samples):
    rng = np.random.default_rng(5)
    values = hard_table(kind, rng)
    adversary = make_adversary(
        name="regression", path=save_table(values), order="file", samples=samples
    )
    varies = np.ptp(values, axis=0) > 0
    standard = (values - values.mean(axis=0)) * varies / np.where(varies, values.std(axis=0), 1)
    if kind == "spectra":
        assert np.linalg.cond(standard[:, :-1]) > 3e5
    A, y, data = standard[:samples, :-1], standard[:samples, -1], drawn_data(adversary, 1)
    for S in subsets(6):
        order = rng.permutation(sorted(S)).astype(int)
        expected = literal.least_squares_gain(A, y, order)
        assert cost_and_gain(adversary, data, order)[1][0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("from_table", [False, True])
def test_variance_reduction_matches_its_definition(from_table):
    if from_table:
        readings = np.random.default_rng(0).normal(size=(30, 5)).cumsum(axis=1) + 4
        adversary = make_adversary(
            name="variance_reduction", path=save_table(readings), order="file", samples=20
        )
        rows = ((readings - readings.mean(axis=0)) / readings.std(axis=0))[np.arange(20, 40) % 30]
        K = rows.T @ rows / 20
    else:
        adversary = make_adversary(name="variance_reduction", n=5)
        K = np.exp(-((np.subtract.outer(range(5), range(5)) / 4 / 0.2) ** 2) / 2)
    data = drawn_data(adversary, 2)
    w = np.full(5, 0.2) if from_table else data[1, 5]
    assert w.sum() == pytest.approx(1)
    assert np.array_equal(data[0, 5], data[1, 5]) == from_table
    for S in map(sorted, subsets(5)[1:]):
        inverse = np.linalg.inv(K[np.ix_(S, S)] + 0.09 * np.eye(len(S)))
        cost, gain = cost_and_gain(adversary, data, S[::-1])
        assert gain[1] == pytest.approx(w @ np.diag(K[:, S] @ inverse @ K[S]))
        assert cost[1] == pytest.approx(0.05 * len(S))


@pytest.mark.parametrize("name", ["graph_cut", "random_signs"])
@pytest.mark.parametrize("n", [2, 3, 6])
def test_the_submodular_losses_match_their_definitions(name, n):
    adversary = make_adversary(name=name, n=n)
    data = drawn_data(adversary, 1)
    cost, gain = as_functions(adversary, data)
    edge = 0.1 if name == "graph_cut" else 0
    assert edge or set(np.abs(data[0, :n])) == {1}
    for S in subsets(n):
        cut = sum((i in S) != ((i + 1) % n in S) for i in range(n))
        assert cost(S) - gain(S) == pytest.approx(edge * cut + data[0, list(S)].sum())
    assert set_functions.alpha(cost, n) == pytest.approx(1)
    assert set_functions.beta(gain, n) == pytest.approx(1)


@given(
    name=st.sampled_from(REGULARIZERS),
    n=st.integers(2, 6),
    a=st.floats(0, 3),
    extra=st.floats(0, 9),
)
def test_each_regularizer_and_its_closed_form_alpha(name, n, a, extra):
    keys = {"regularizer": name, "a": a, "b": a + extra, "groups": [[0], [n - 1]]}
    adversary = make_adversary(n=n, lam=2, **keys)
    cost, _ = as_functions(adversary, drawn_data(adversary, 1))
    assert cost([]) == 0
    for S in subsets(n)[1:]:
        expected = {
            "range": max(S) - min(S) + 1,
            "modified_range": n - 1 + max(S) - min(S) + 1,
            "cardinality": len(S),
            "expensive_features": len(S) + [0, a, a + extra][len(S & {0, n - 1})],
        }
        assert cost(S) == pytest.approx(2 * expected[name])
    assert adversary.alpha_beta()[0] == pytest.approx(set_functions.alpha(cost, n))


@pytest.mark.parametrize("name", sorted(set(ConfigFiles().options("adversary")) - {"custom"}))
def test_draws_do_not_depend_on_how_rounds_are_split(name):
    adversary, rng = make_adversary(name=name), np.random.default_rng(0)
    pieces = [adversary.draw(np.arange(1, 4), rng), adversary.draw(np.arange(4, 9), rng)]
    whole = adversary.draw(np.arange(1, 9), np.random.default_rng(0))
    assert np.array_equal(np.concatenate(pieces), whole)


def test_auto_lipschitz_is_the_largest_cost_plus_gain():
    adversary = make_adversary()
    cost, gain = cost_and_gain(adversary, drawn_data(adversary, 200), range(10))
    seed = run(rounds=200, lipschitz="auto").attrs["seeds"][0]
    assert seed["lipschitz"] == pytest.approx(max(cost + gain))


@pytest.mark.parametrize(
    "keys",
    [{"name": "baskets", "n": 7}, {"name": "regression"}, {"name": "regression", "samples": 3}],
)
def test_a_quicker_table_of_subsets_is_the_same_bit_for_bit(keys):
    adversary = experiment(adversary=keys).adversary
    data, table = drawn_data(adversary, 5), np.empty((5, 2**adversary.size))
    adversary.tabulate_all_subsets(data, table)
    np.testing.assert_array_equal(
        table, np.subtract(*adversary.tabulate(data, all_subsets(adversary.size)))
    )
