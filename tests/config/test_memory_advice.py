"""A run that would not fit in memory is refused, with the keys that cause its largest need."""

import pytest

from nsm_bench import InputError
from nsm_bench.config.resource_estimates import check_memory
from nsm_bench.support import resources
from tests.config import forms
from tests.helpers import experiment

PLAIN, REACTS = ({"name": loss, "n": 10} for loss in (forms.plain, forms.reacts))


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"adversary": REACTS, "rounds": 10**9, "delay": 50}, "rounds or adversary.n"),
        ({"algo": "hedge", "rounds": 10**4}, "rounds or adversary.n"),
        ({"adversary": PLAIN, "rounds": 10**9, "delay": 10**8}, "the delay or adversary.n"),
        ({"rounds": 10**9, "delay": 10**8}, "the delay or adversary.n or adversary.samples"),
        ({"adversary.n": 1000}, "adversary.n or adversary.samples"),
    ],
)
def test_the_advice_names_the_keys_that_matter(settings, advice, monkeypatch):
    monkeypatch.setattr(resources, "available_memory", lambda: 10**6)
    with pytest.raises(InputError, match=f"is free; lower {advice}.$"):
        check_memory(experiment(**settings))
