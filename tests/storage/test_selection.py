"""The runs that --where, --best and --versus select, tested on synthetic summaries."""

import math

import pytest

from nsm_bench import InputError
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.selection import (
    expand_key,
    filter_by_value,
    has_value,
    pair_with_baselines,
    select_best,
)
from tests.storage.test_run_set import make_run


def final_regret(run):
    return run.final_values("regret").mean()


def test_a_short_key_must_match_exactly_one_key():
    runs = RunSet([make_run(adversary__n=3, adversary__q=1, algo__q=2, schedule__delay=1)])
    assert expand_key(runs, "--where", "n") == "adversary.n"
    assert expand_key(runs, "--where", "delay") == "delay"
    with pytest.raises(InputError, match=r"could be adversary\.q or algo\.q"):
        expand_key(runs, "--where", "q")
    with pytest.raises(InputError, match="no run has that key"):
        expand_key(runs, "--where", "ounds")


def test_a_value_matches_under_any_spelling_and_a_path_by_its_file_name():
    run = make_run(delay=100, adversary__path="data/a.csv")
    assert has_value(run, "delay", ["7", "1e2"]) and not has_value(run, "delay", ["10", "x"])
    assert has_value(run, "adversary.path", ["a.csv"])
    assert not has_value(run, "adversary.path", ["b.csv"])


def test_a_filter_keeps_the_runs_that_lack_or_ignore_the_key():
    ignoring = make_run(algo__q=2, summary_fields={"ignored": ["algo.q"]})
    kept = [make_run(algo__q=1), make_run(algo="fixed"), ignoring]
    runs = RunSet([*kept, make_run(algo__q=10)])
    assert filter_by_value(runs, "algo.q", "1,3") == kept
    with pytest.raises(InputError, match="the values are 1, 2, 10"):
        filter_by_value(runs, "algo.q", "3")


def test_the_best_run_is_never_one_without_a_value():
    runs = [make_run(regret=regret, step_scale=i) for i, regret in enumerate((math.nan, 9, 4))]
    assert select_best(RunSet(runs), ["step_scale"], final_regret) == [runs[2]]


def test_a_run_borrows_a_label_only_if_it_wins_at_some_values_of_a_key_but_not_all():
    rivals = [make_run(algo="a", algo__x=x, regret=regret) for x, regret in ((1, 2), (2, 8))]

    def winners(regret):
        runs = RunSet([*rivals, make_run(algo="plain", regret=regret)])
        best = select_best(runs, ["algo"], final_regret)
        return [(run.settings["algo"], run.borrowed_settings) for run in best]

    assert winners(1) == [("plain", {})]
    assert winners(5) == [("a", {}), ("plain", {"algo.x": 2})]
    assert winners(9) == [("a", {}), ("a", {})]


def test_a_run_is_paired_with_each_matching_baseline_on_their_shared_seeds():
    baselines = [make_run((0, 1, 2), algo="a", algo__x=x) for x in (1, 2)]
    unmatched = [make_run((1, 2), algo="c", delay=5), make_run((7, 8), algo="d")]
    runs = RunSet([*baselines, *unmatched, make_run((1, 2, 3), algo="b")])
    pairs = pair_with_baselines(runs, "algo", "a", ())
    assert [(run.settings["algo"], run.borrowed_settings) for run in pairs] == [
        ("b", {"algo.x": 1}),
        ("b", {"algo.x": 2}),
    ]
    assert [run.baseline.settings["algo.x"] for run in pairs] == [1, 2]
    assert all(run.seed_numbers == run.baseline.seed_numbers == [1, 2] for run in pairs)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("algo", "z", "there are a, b"),
        ("rounds", "9", "needs the same rounds"),
        ("algo", "a", "no run differs from a baseline only in that key"),
    ],
)
def test_runs_that_cannot_be_paired_are_refused(key, value, message):
    runs = RunSet([make_run(algo="a"), make_run(algo="b", delay=5)])
    with pytest.raises(InputError, match=message):
        pair_with_baselines(runs, key, value, ())
