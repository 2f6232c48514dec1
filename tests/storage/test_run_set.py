"""What is said of a set of runs, on summaries that are made up."""

import json
import os
import warnings
from dataclasses import replace
from pathlib import Path

import pytest

import nsm_bench
from nsm_bench.storage.joining import drop_duplicate_runs, joined
from nsm_bench.storage.run_set import RunSet, Setting
from nsm_bench.storage.runs import Run
from nsm_bench.storage.summary import read_summary


def stored(seeds=(0,), regret=0.0, facts=(), **keys):
    config = {"algo": "doagd", "adversary": "team", "schedule": "constant", "delay": 0}
    config |= {"rounds": 9, "record_every": 1, "seed": seeds[0], "repeats": len(seeds)}
    config |= {key.replace("__", "."): value for key, value in keys.items()}
    results = [{"seed": seed, "regret": regret + seed, "best_set_exact": True} for seed in seeds]
    summary = {"config": config, "seeds": results, **dict(facts)}
    return Run(Path(str(len(os.listdir())) + str(hash(json.dumps(summary)))), summary)


def made(day, **sources):
    facts = {"finished": f"2025-01-{day:02}T00:00:00+00:00", "sources": sources}
    return stored(input_description=facts)


def assign_code_versions(*runs):
    with warnings.catch_warnings(record=True, action="always") as caught:
        codes = [run.code for run in RunSet.of(runs)]
    return codes, [str(warning.message) for warning in caught]


def test_versions_are_numbered_by_when_they_were_played():
    runs = made(3, f="c"), made(1, f="a"), made(2, f="b"), made(4, f="a"), made(5)
    codes, (warning,) = assign_code_versions(*runs)
    assert codes == [3, 1, 2, 1, 0]
    assert "versions of f. " in warning and warning.endswith("to 3.")
    assert assign_code_versions(made(1, f="a", numpy="1"), made(2, f="a", g="b", numpy="2")) == (
        [0, 0],
        [],
    )


def test_a_version_takes_in_the_runs_that_do_not_contradict_it():
    runs = made(1, f="b"), made(2, g="y"), made(3, g="x"), made(4, f="b", g="x"), made(5, f="a")
    assert assign_code_versions(*runs)[0] == [1, 1, 2, 2, 3]


def test_older_runs_go_by_the_times_of_their_files():
    runs = [stored(input_description={"sources": {"f": digest}}) for digest in "ab"]
    for run, time in zip(runs, (20, 10), strict=True):
        run.folder.mkdir()
        (run.folder / "summary.json").touch()
        os.utime(run.folder / "summary.json", (time, time))
    assert assign_code_versions(*runs)[0] == [2, 1]


def test_the_warning_names_the_file_rather_than_the_learner():
    def edited(digest, with_files):
        facts = {"finished": "2025-01-01", "sources": {"mine.A": digest, "t.csv": digest}}
        code = {"code": {"mine.py": digest}} if with_files else {}
        return stored(algo="mine.A", input_description=facts | code)

    assert (
        "of t.csv and mine.py. " in assign_code_versions(edited("a", True), edited("b", True))[1][0]
    )
    assert (
        "of mine.A and t.csv. "
        in assign_code_versions(edited("a", False), edited("b", False))[1][0]
    )


def test_runs_are_found_and_tuning_runs_count_only_if_their_folder_is_named():
    for place, seed in (("runs/tuning", 7), ("runs/final", 0), ("tuning", 1)):
        Path("s", place, "a").mkdir(parents=True)
        Path("s", place, "a", "summary.json").write_text(
            json.dumps(stored((seed,)).summary | {"format": 1})
        )

    def found(*names):
        roots = list(map(Path, names))
        runs = RunSet.under(roots).without_tuning(roots)
        return sorted(run.seed_numbers[0] for run in runs), runs.notes

    assert found("s") == found("s/runs", "s/tuning") == ([0, 1], ("1 tuning runs are left out.",))
    assert found("s/runs/tuning", "s/tuning") == ([1, 7], ()) and found("s/tuning") == ([1], ())


def test_a_difference_has_the_caveats_of_its_baseline():
    asking = stored(algo="mine.A")
    asking.summary["seeds"][0]["extra_queries"] = 2
    runs = RunSet([replace(stored(), baseline=asking)])
    assert runs.caveats() == ["mine.A had bandit feedback +2 queries a round."]


def seeds_of(runs):
    return [run.seed_numbers for run in runs]


def test_the_seeds_of_one_game_are_joined_and_counted_once():
    runs = [stored((7,)), stored((1, 2), record_every=3), stored((0, 1)), stored((0,), delay=1)]
    whole, other = joined([*runs, stored((0,))])
    assert (whole.seed_numbers, other.seed_numbers) == ([0, 1, 2, 7], [0])
    assert whole.final_values("regret").tolist() == [0, 1, 2, 7]
    assert (whole.settings["seed"], whole.settings["repeats"]) == (0, 4)
    assert seeds_of(whole.parts) == [[0, 1], [1, 2], [7]]
    assert joined([runs[2], longer := stored((0, 1, 2))]) == [longer] and not longer.source_runs


@pytest.mark.parametrize("gap", [-1, 1])
def test_runs_that_disagree_on_a_seed_stay_apart(gap):
    runs = [stored((0, 1)), stored((1, 2), regret=gap)]
    assert joined(runs) == drop_duplicate_runs([*runs, stored((0, 1))]) == runs
    assert RunSet([runs[0], stored((0, 1), gap)]).labels[1]["run"] == "2"
    assert RunSet([runs[0], stored((0, 1), gap)]).labels[0]["run"] == "1"


@pytest.mark.parametrize("facts", [{"sources": {"f": "unknown"}}, {"code_is_certain": False}])
def test_runs_of_unknown_code_are_joined_only_by_a_shared_seed(facts):
    assert len(joined([stored((0,)), stored((1,), input_description=facts)])) == 2
    assert len(joined([stored((0,), input_description=facts), stored((1,))])) == 2
    assert len(joined([stored((0, 1)), stored((1, 2), input_description=facts)])) == 1


@pytest.mark.parametrize(
    ("seeds", "kept", "caveat"),
    [
        ([(0, 1, 2), (1, 2, 3, 4)], [[1, 2]] * 2, "some runs have 4"),
        ([(0, 1), (0, 1)], [[0, 1]] * 2, None),
        ([(0,), (0, 1, 2)], [[0], [0, 1, 2]], "differ in their seeds"),
        ([(0, 1), (2, 3)], [[0, 1], [2, 3]], "differ in their seeds"),
    ],
)
def test_runs_are_compared_on_the_seeds_that_they_share(seeds, kept, caveat):
    runs = RunSet([stored(own, delay=i) for i, own in enumerate(seeds)]).restrict_to_shared_seeds()
    assert seeds_of(runs) == kept and runs.seed_counts == set(map(len, kept))
    assert [caveat in text for text in runs.caveats()] == ([True] if caveat else [])


def test_labels_hold_what_differs_and_had_an_effect():
    runs = RunSet(
        [
            stored(delay=10, algo__steps="fixed", lipschitz=1),
            stored((0, 1), delay=9, algo__steps="fixed", lipschitz=1),
            stored(algo="oagd", algo__steps="theorem", lipschitz=1),
            stored(
                adversary="trap",
                algo__steps="fixed",
                lipschitz=2,
                input_description={"ignored": ["delay"]},
            ),
        ]
    )
    assert runs.keys == ["algo", "adversary", "delay", "repeats"]
    assert [list(label.values()) for label in runs.labels] == [
        ["doagd", "team", "10"],
        ["doagd", "team", "9"],
        ["oagd", "team"],
        ["doagd", "trap"],
    ]
    assert runs.values["delay"] == ["9", "10"]
    assert RunSet([stored((0,)), stored((1,))]).labels == [{"seed": "0"}, {"seed": "1"}]
    assert RunSet([stored()]).labels == [{"algo": "doagd"}]


def test_only_edited_code_has_a_version_in_its_label():
    runs = [Run(run.folder, run.summary, code) for code, run in enumerate([stored()] * 3)]
    assert RunSet(runs[:2]).keys == RunSet(runs[:2]).caveats() == []
    assert RunSet(runs).keys == ["code"] and "versions" in RunSet(runs[1:]).caveats()[0]


def test_a_path_is_shortened_unless_two_files_share_a_name():
    def names(*paths):
        return [
            x["adversary.path"] for x in RunSet([stored(adversary__path=p) for p in paths]).labels
        ]

    assert names("x/a", "y/b") == ["a", "b"] and names("x/a", "y/a") == ["x/a", "y/a"]


def test_a_setting_that_only_some_have_names_its_owners():
    def said(*runs, shown=("algo", "adversary")):
        changed = ("eta", "algo._target_", "repeats")
        return RunSet(runs).shared(lambda s: {k: 1 for k in changed if s.get(k) == 1}, shown)

    other = {"algo": "hedge", "schedule": "uniform"}
    assert said(stored(eta=1, algo___target_=1), stored(eta=1)) == [Setting("eta", "1", [])]
    assert said(stored(eta=1), stored(eta=2, **other))[0].owners == [{"algo": "doagd"}]
    assert said(stored(eta=1), stored(eta=0, adversary="trap"))[0].owners == [{"adversary": "team"}]
    assert said(stored(eta=1, delay=1), stored())[0].some == "under delay"
    assert said(stored(eta=1), stored(delay=1))[0].some == "in some runs"
    assert said(stored(eta=1, delay=1), stored(delay=1))[0].some == "in some runs"
    assert said(stored(eta=1, input_description={"defaulted": ["eta"]})) == []
    assert said(stored(), stored(**other), shown=["adversary"])[0].owners == [
        {"schedule": "constant"}
    ]
    for seeds, first in (
        ((1, 2), "1"),
        ((5,), "5"),
        ((3, 4, 5, 6), "3"),
        ((1, 3), ""),
        ((0, 1), ""),
    ):
        assert said(stored(seeds)) == ([Setting("seed", first, [])] if first else [])
    assert said(stored((1,)), stored((2,))) == []
    assert said(stored((1,)), shown=("algo", "adversary", "seed")) == []


def test_a_comparator_is_named_for_the_runs_that_have_it():
    given = stored(comparator=[1, 0])
    assert RunSet([given]).caveats() == ["Regret: against {0 1}."]
    assert RunSet([given, stored()]).caveats() == ["Regret in some runs: against {0 1}."]


def test_linked_runs_are_found_once_and_cycles_do_no_harm():
    for seed, place in enumerate(["s/real", "far/one", "far/sweep/a", "far/sweep/b", "unlinked"]):
        Path(place).mkdir(parents=True)
        Path(place, "summary.json").write_text(json.dumps(stored((seed,)).summary | {"format": 1}))
    links = {"s/one": "far/one", "s/one_again": "far/one", "s/sweep": "far/sweep"}
    links |= {"s/alias": "s/real", "s/up": ".", "far/sweep/back": "s", "far/sweep/a/up": "far"}
    links |= {"s/broken": "nowhere", "s/itself": "s/itself"}
    for link, target in links.items():
        Path(link).symlink_to(Path(target).absolute(), target_is_directory=True)
    found = [run.folder.as_posix() for run in RunSet.under([Path("s")])]
    assert found == ["s/one", "s/real", "s/sweep/a", "s/sweep/b"]
    assert len(RunSet.under([Path("s"), Path("far")])) == 4


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("delay", "expected"), [(4, True), (5, False)])
def test_whether_feedback_arrived_is_read_from_a_field_or_an_old_files_warning(delay, expected):
    nsm_bench.run(adversary="graph_cut", rounds=5, delay=delay, out="run")
    reworded = read_summary(Path("run")) | {"warnings": ["Other words."]}
    assert Run(Path("run"), reworded).received_feedback == expected

    del reworded["seeds"][0]["received_feedback"]
    old_text = "No feedback arrives within the horizon, so nothing is learned."
    old = reworded | {"warnings": [] if expected else [old_text]}
    assert Run(Path("run"), old).received_feedback == expected
