"""The log-log slope recovers a known power law, and its interval covers the true exponent."""

import numpy as np
import pytest

from nsm_bench.support.slopes import fit_slope

XS = (100, 300, 1000, 10_000)


def by_seed(rows):
    return [dict(enumerate(row)) for row in rows]


def noisy_power_law(rng, seeds, exponent=0.6):
    """Return skewed values with mean ∝ x^exponent, which are dependent within a seed."""
    noise = rng.gamma(8, 1 / 8, seeds) * rng.gamma(8, 1 / 8, (len(XS), seeds))
    return np.power(XS, exponent)[:, None] * noise


def coverage(seeds, trials):
    """Return the share of simulated experiments whose interval contains the true exponent."""
    rng = np.random.default_rng(1)
    fits = [fit_slope(XS, by_seed(noisy_power_law(rng, seeds))) for _ in range(trials)]
    return np.mean([fit.low <= 0.6 <= fit.high for fit in fits])


@pytest.mark.parametrize("exponent", [-1, 0, 0.5, 2])
def test_a_factor_for_each_seed_changes_neither_the_slope_nor_its_interval(exponent):
    fit = fit_slope(XS, by_seed(np.outer(np.power(XS, float(exponent)), [1, 5, 40])))
    assert fit[:3] == pytest.approx([exponent] * 3, abs=1e-12)
    assert fit[3:] == (4, 3, ())


def test_the_slope_is_that_of_the_logarithm_of_the_mean():
    values = noisy_power_law(np.random.default_rng(0), 7)
    expected = np.polyfit(np.log(XS), np.log(values.mean(axis=1)), 1)[0]
    fit = fit_slope(XS, by_seed(values))
    assert fit.slope == pytest.approx(expected) and fit.low < fit.slope < fit.high


def test_runs_are_paired_by_seed_in_any_order_and_the_fit_is_repeatable():
    samples = by_seed(noisy_power_law(np.random.default_rng(0), 7))
    shuffled = [dict(reversed(samples[0].items())), *samples[1:]]
    assert fit_slope(XS, shuffled) == fit_slope(XS, samples)


@pytest.mark.parametrize(("seeds", "least"), [(10, 0.86), (40, 0.91)])
def test_the_interval_covers_the_true_exponent_nearly_as_often_as_it_claims(seeds, least):
    # A percentile interval is too narrow for few seeds. 500 trials have a standard error of 0.013.
    assert least <= coverage(seeds, 500) <= 0.98


def test_values_of_x_that_are_not_positive_are_left_out_with_their_seeds():
    fit = fit_slope([0, 1, 4], [{9: -1}, {0: 1, 1: 2}, {0: 2, 1: 4}], "delay")
    assert fit[:5] == pytest.approx((0.5, 0.5, 0.5, 2, 2))
    assert fit.notes == ("The slope leaves out delay = 0, which is not positive.",)


def test_only_shared_seeds_are_used():
    fit = fit_slope([1, 4], [{0: 1, 1: 2, 2: 1000}, {0: 2, 1: 4}])
    assert (fit.slope, fit.seeds) == (pytest.approx(0.5), 2) and "only the seeds" in fit.notes[0]


@pytest.mark.parametrize(
    ("xs", "samples", "reason"),
    [
        ([], [], "two positive values of T"),
        ([0, 5], [{0: 1}, {0: 2}], "two positive values of T"),
        ([5, 5], [{0: 1}, {0: 2}], "two positive values of T"),
        ([1, 2], [{0: 1}, {1: 2}], "no seed in common"),
        ([1, 2, 3], [{0: 1}, {0: 0}, {0: -1}], "not positive at T = 2, 3"),
    ],
)
def test_a_missing_slope_has_a_reason(xs, samples, reason):
    fit = fit_slope(xs, samples, "T")
    assert np.isnan(fit[:3]).all() and reason in fit.notes[-1]


@pytest.mark.parametrize(
    ("rows", "reason"), [([[1], [4]], "two seeds"), ([[-5, 7], [4, 4]], "too close to 0")]
)
def test_a_missing_interval_has_a_reason(rows, reason):
    fit = fit_slope([1, 2], by_seed(rows))
    assert fit.slope == pytest.approx(2) and np.isnan(fit[1:3]).all() and reason in fit.notes[0]
