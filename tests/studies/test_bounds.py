"""The appendix's bounds, against sums worked by hand."""

from math import exp, sqrt

import numpy as np
import pytest

from nsm_bench import run
from nsm_bench.storage.discovery import find_runs
from nsm_bench.studies import bounds
from nsm_bench.studies.theorem import Theorem

# n = 3, L = 5, T = 1000, η = 0.07, μ = 0.3, and δ such that the logarithm is 11.


def test_the_bounds_in_expectation():
    assert bounds.oagd_bound(3, 5, 1000, 0.07) == pytest.approx(3 / 0.14 + 875)
    assert bounds.bagd_bound(3, 5, 1000, 0.07, 0.3) == pytest.approx(3 / 0.14 + 210_000 + 3000)


def test_the_delayed_bounds_of_two_rounds():
    """Rounds 1 and 2 are used in rounds 2 and 5, and so wait through rounds 1, and 2 to 4."""
    delays, eta = np.array([1, 3]), [0.9, 0.7, 0.3, 0.2, 0.11]
    mu = [0.8, 0.6, 0.5, 0.4, 0.35]
    rates = [lambda t, values=values: np.array(values)[t - 1] for values in (eta, mu)]
    full = 3 / 0.22 + 12.5 * sum(eta) + 25 * sum(eta[:4])
    assert bounds.delayed_bound(3, 5, delays, rates[0]) == pytest.approx(full)
    waits = sum(e / m for e, m in zip(eta[:4], mu, strict=False))
    bandit = 3 / 0.22 + 900 * (0.7 / 0.8 + 0.11 / 0.6) + 300 * waits + 10 * 1.4
    assert bounds.delayed_bound(3, 5, delays, *rates) == pytest.approx(bandit)


def test_the_deviations():
    assert bounds.full_information_deviation(5, 1000, exp(-11)) == pytest.approx(5 * sqrt(22_000))
    draws, delta = 15 * sqrt(11_000), 4 * exp(-11)
    bagd = draws + 6000 * sqrt(42) + 10_500 * sqrt(33)
    assert bounds.bagd_deviation(3, 5, 1000, 0.07, delta) == pytest.approx(bagd)
    dbagd = draws + 60 * 1100**0.6 * sqrt(42) + 30 * sqrt(36_300)
    assert bounds.dbagd_deviation(3, 5, 1000, 1100, 0.4, delta) == pytest.approx(dbagd)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("algo", ["oagd", "bagd", "doagd", "dbagd", "adaptive"])
def test_a_stored_run_gets_its_own_theorem(algo, tmp_path):
    keys = {"rounds": 100, "lipschitz": 5, "algo.steps": "theorem", "algo.q": 0.1, "out": "run"}
    run(algo, {"name": "graph_cut", "n": 3}, "polynomial", **keys)
    theorem = Theorem(find_runs([tmp_path])[0][0])
    delays = np.array([int(sqrt(t)) for t in range(1, 101)])
    if algo == "adaptive":
        assert np.isnan(theorem.bound())
        return
    bound, deviation = {
        "oagd": (
            bounds.oagd_bound(3, 5, 100, sqrt(3) / 5),
            bounds.full_information_deviation(5, 100, 0.1),
        ),
        "bagd": (
            bounds.bagd_bound(3, 5, 100, 0.2, 0.3),
            bounds.bagd_deviation(3, 5, 100, 0.2, 0.1),
        ),
        "doagd": (
            bounds.delayed_bound(3, 5, delays, lambda t: sqrt(3) / 5 / t**0.75),
            bounds.full_information_deviation(5, 100, 0.1),
        ),
        "dbagd": (
            bounds.delayed_bound(
                3, 5, delays, lambda t: 0.2 / t ** (5 / 6), lambda t: 0.3 / t ** (1 / 6)
            ),
            bounds.dbagd_deviation(3, 5, 100, 110, 0.5, 0.1),
        ),
    }[algo]
    assert theorem.bound() == pytest.approx(bound)
    assert theorem.bound_with_probability(0.1) == pytest.approx(bound + deviation)
