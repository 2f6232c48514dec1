"""What every learner's configuration inherits from `Algorithm`."""

import numpy as np
import pytest

from nsm_bench import InputError
from nsm_bench.game.algorithm import Algorithm, GroundSetTooLarge, Rate


class OnAllSubsets(Algorithm):
    uses_all_subsets = True
    largest_n = 6


def test_a_learner_samples_from_a_chain_or_from_all_subsets():
    assert [Algorithm().sets_per_round(n) for n in (1, 5)] == [2, 6]
    assert [OnAllSubsets().sets_per_round(n) for n in (1, 5)] == [2, 32]


def test_the_largest_n_is_allowed_and_init_must_have_n_numbers():
    learner = OnAllSubsets()
    learner.check_size(6, (0.5,) * 6)
    with pytest.raises(GroundSetTooLarge, match="at most 6, not 7"):
        learner.check_size(7, "random")
    for length in (2, 4):
        with pytest.raises(InputError, match=f"init lists {length} numbers, but n=3"):
            learner.check_size(3, (0.5,) * length)


@pytest.mark.parametrize(
    ("rate", "expected"), [(Rate(6, power=0.5, cap=4), [4, 3, 2]), (Rate(6), [6, 6, 6])]
)
def test_a_rate_is_the_same_for_one_round_and_for_many(rate, expected):
    assert [rate.at(t) for t in (1, 4, 9)] == expected
    assert rate.at_each(np.array([1, 4, 9])).tolist() == expected
