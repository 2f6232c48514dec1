"""Labels, captions, joining and code versions of a set of runs, tested on synthetic summaries."""

import json
import os
import warnings
from dataclasses import replace
from pathlib import Path

import pytest

import nsm_bench
from nsm_bench.storage.joining import drop_duplicate_runs, join_runs
from nsm_bench.storage.run_set import RunSet, Setting
from nsm_bench.storage.runs import Run
from nsm_bench.storage.summary import read_summary


def make_run(seeds=(0,), regret=0.0, summary_fields=(), **keys):
    config = {"algo": "doagd", "adversary": "team", "schedule": "constant", "delay": 0}
    config |= {"rounds": 9, "record_every": 1, "seed": seeds[0], "repeats": len(seeds)}
    config |= {key.replace("__", "."): value for key, value in keys.items()}
    results = [{"seed": seed, "regret": regret + seed, "best_set_exact": True} for seed in seeds]
    summary = {"config": config, "seeds": results, **dict(summary_fields)}
    return Run(Path(str(len(os.listdir())) + str(hash(json.dumps(summary)))), summary)


def run_from_day(day, **sources):
    summary_fields = {"finished": f"2025-01-{day:02}T00:00:00+00:00", "sources": sources}
    return make_run(summary_fields=summary_fields)


def versions_and_warnings(*runs):
    with warnings.catch_warnings(record=True, action="always") as caught:
        codes = [run.code for run in RunSet.of(runs)]
    return codes, [str(warning.message) for warning in caught]


def test_versions_are_numbered_by_when_they_were_run():
    runs = (
        run_from_day(3, f="c"),
        run_from_day(1, f="a"),
        run_from_day(2, f="b"),
        run_from_day(4, f="a"),
        run_from_day(5),
    )
    codes, (warning,) = versions_and_warnings(*runs)
    assert codes == [3, 1, 2, 1, 0]
    assert "versions of f. " in warning and warning.endswith("to 3.")
    assert versions_and_warnings(
        run_from_day(1, f="a", numpy="1"), run_from_day(2, f="a", g="b", numpy="2")
    ) == (
        [0, 0],
        [],
    )


def test_a_version_includes_the_runs_that_do_not_contradict_it():
    runs = (
        run_from_day(1, f="b"),
        run_from_day(2, g="y"),
        run_from_day(3, g="x"),
        run_from_day(4, f="b", g="x"),
        run_from_day(5, f="a"),
    )
    assert versions_and_warnings(*runs)[0] == [1, 1, 2, 2, 3]


def test_older_runs_are_ordered_by_the_times_of_their_files():
    runs = [make_run(summary_fields={"sources": {"f": digest}}) for digest in "ab"]
    for run, time in zip(runs, (20, 10), strict=True):
        run.folder.mkdir()
        (run.folder / "summary.json").touch()
        os.utime(run.folder / "summary.json", (time, time))
    assert versions_and_warnings(*runs)[0] == [2, 1]


def test_the_warning_names_the_file_rather_than_the_learner():
    def edited(digest, with_files):
        summary_fields = {"finished": "2025-01-01", "sources": {"mine.A": digest, "t.csv": digest}}
        code = {"code": {"mine.py": digest}} if with_files else {}
        return make_run(algo="mine.A", summary_fields=summary_fields | code)

    assert (
        "of t.csv and mine.py. "
        in versions_and_warnings(edited("a", True), edited("b", True))[1][0]
    )
    assert (
        "of mine.A and t.csv. "
        in versions_and_warnings(edited("a", False), edited("b", False))[1][0]
    )


def test_runs_are_found_and_tuning_runs_count_only_if_their_folder_is_named():
    for place, seed in (("runs/tuning", 7), ("runs/final", 0), ("tuning", 1)):
        Path("s", place, "a").mkdir(parents=True)
        Path("s", place, "a", "summary.json").write_text(
            json.dumps(make_run((seed,)).summary | {"format": 1})
        )

    def found(*names):
        roots = list(map(Path, names))
        runs = RunSet.load_from(roots).without_tuning(roots)
        return sorted(run.seed_numbers[0] for run in runs), runs.notes

    assert found("s") == found("s/runs", "s/tuning") == ([0, 1], ("1 tuning runs are left out.",))
    assert found("s/runs/tuning", "s/tuning") == ([1, 7], ()) and found("s/tuning") == ([1], ())


def test_a_difference_has_the_caveats_of_its_baseline():
    asking = make_run(algo="mine.A")
    asking.summary["seeds"][0]["extra_queries"] = 2
    runs = RunSet([replace(make_run(), baseline=asking)])
    assert runs.caveats() == ["mine.A had bandit feedback +2 queries per round."]


def seeds_of(runs):
    return [run.seed_numbers for run in runs]


def test_the_seeds_of_one_experiment_are_joined_and_counted_once():
    runs = [
        make_run((7,)),
        make_run((1, 2), record_every=3),
        make_run((0, 1)),
        make_run((0,), delay=1),
    ]
    whole, other = join_runs([*runs, make_run((0,))])
    assert (whole.seed_numbers, other.seed_numbers) == ([0, 1, 2, 7], [0])
    assert whole.final_values("regret").tolist() == [0, 1, 2, 7]
    assert (whole.settings["seed"], whole.settings["repeats"]) == (0, 4)
    assert seeds_of(whole.parts) == [[0, 1], [1, 2], [7]]
    assert (
        join_runs([runs[2], longer := make_run((0, 1, 2))]) == [longer] and not longer.source_runs
    )


@pytest.mark.parametrize("gap", [-1, 1])
def test_runs_that_disagree_on_a_seed_stay_apart(gap):
    runs = [make_run((0, 1)), make_run((1, 2), regret=gap)]
    assert join_runs(runs) == drop_duplicate_runs([*runs, make_run((0, 1))]) == runs
    assert RunSet([runs[0], make_run((0, 1), gap)]).labels[1]["run"] == "2"
    assert RunSet([runs[0], make_run((0, 1), gap)]).labels[0]["run"] == "1"


@pytest.mark.parametrize(
    "summary_fields", [{"sources": {"f": "unknown"}}, {"code_is_certain": False}]
)
def test_runs_of_unknown_code_are_joined_only_by_a_shared_seed(summary_fields):
    assert len(join_runs([make_run((0,)), make_run((1,), summary_fields=summary_fields)])) == 2
    assert len(join_runs([make_run((0,), summary_fields=summary_fields), make_run((1,))])) == 2
    assert len(join_runs([make_run((0, 1)), make_run((1, 2), summary_fields=summary_fields)])) == 1


@pytest.mark.parametrize(
    ("seeds", "expected", "caveat"),
    [
        ([(0, 1, 2), (1, 2, 3, 4)], [[1, 2]] * 2, "some runs have 4"),
        ([(0, 1), (0, 1)], [[0, 1]] * 2, None),
        ([(0,), (0, 1, 2)], [[0], [0, 1, 2]], "differ in their seeds"),
        ([(0, 1), (2, 3)], [[0, 1], [2, 3]], "differ in their seeds"),
    ],
)
def test_runs_are_compared_on_the_seeds_that_they_share(seeds, expected, caveat):
    runs = RunSet(
        [make_run(run_seeds, delay=i) for i, run_seeds in enumerate(seeds)]
    ).restrict_to_shared_seeds()
    assert seeds_of(runs) == expected and runs.seed_counts == set(map(len, expected))
    assert [caveat in text for text in runs.caveats()] == ([True] if caveat else [])


def test_labels_hold_what_differs_and_had_an_effect():
    runs = RunSet(
        [
            make_run(delay=10, algo__steps="fixed", lipschitz=1),
            make_run((0, 1), delay=9, algo__steps="fixed", lipschitz=1),
            make_run(algo="oagd", algo__steps="theorem", lipschitz=1),
            make_run(
                adversary="trap",
                algo__steps="fixed",
                lipschitz=2,
                summary_fields={"ignored": ["delay"]},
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
    assert RunSet([make_run((0,)), make_run((1,))]).labels == [{"seed": "0"}, {"seed": "1"}]
    assert RunSet([make_run()]).labels == [{"algo": "doagd"}]


def test_only_edited_code_has_a_version_in_its_label():
    runs = [Run(run.folder, run.summary, code) for code, run in enumerate([make_run()] * 3)]
    assert RunSet(runs[:2]).keys == RunSet(runs[:2]).caveats() == []
    assert RunSet(runs).keys == ["code"] and "versions" in RunSet(runs[1:]).caveats()[0]


def test_a_path_is_shortened_unless_two_files_share_a_name():
    def names(*paths):
        return [
            x["adversary.path"] for x in RunSet([make_run(adversary__path=p) for p in paths]).labels
        ]

    assert names("x/a", "y/b") == ["a", "b"] and names("x/a", "y/a") == ["x/a", "y/a"]


def test_a_setting_that_only_some_runs_have_says_which():
    def caption_settings(*runs, shown=("algo", "adversary")):
        changed = ("eta", "algo._target_", "repeats")
        return RunSet(runs).caption_settings(
            lambda s: {k: 1 for k in changed if s.get(k) == 1}, shown
        )

    other = {"algo": "hedge", "schedule": "uniform"}
    assert caption_settings(make_run(eta=1, algo___target_=1), make_run(eta=1)) == [
        Setting("eta", "1", [])
    ]
    assert caption_settings(make_run(eta=1), make_run(eta=2, **other))[0].applies_to == [
        {"algo": "doagd"}
    ]
    assert caption_settings(make_run(eta=1), make_run(eta=0, adversary="trap"))[0].applies_to == [
        {"adversary": "team"}
    ]
    assert caption_settings(make_run(eta=1, delay=1), make_run())[0].scope == "in runs with delay"
    assert caption_settings(make_run(eta=1), make_run(delay=1))[0].scope == "in some runs"
    assert caption_settings(make_run(eta=1, delay=1), make_run(delay=1))[0].scope == "in some runs"
    assert caption_settings(make_run(eta=1, summary_fields={"defaulted": ["eta"]})) == []
    assert caption_settings(make_run(), make_run(**other), shown=["adversary"])[0].applies_to == [
        {"schedule": "constant"}
    ]
    for seeds, first in (
        ((1, 2), "1"),
        ((5,), "5"),
        ((3, 4, 5, 6), "3"),
        ((1, 3), ""),
        ((0, 1), ""),
    ):
        assert caption_settings(make_run(seeds)) == ([Setting("seed", first, [])] if first else [])
    assert caption_settings(make_run((1,)), make_run((2,))) == []
    assert caption_settings(make_run((1,)), shown=("algo", "adversary", "seed")) == []


def test_a_comparator_is_named_for_the_runs_that_have_it():
    given = make_run(comparator=[1, 0])
    assert RunSet([given]).caveats() == ["Regret: against {0 1}."]
    assert RunSet([given, make_run()]).caveats() == ["Regret in some runs: against {0 1}."]


def test_linked_runs_are_found_once_and_cycles_do_no_harm():
    for seed, place in enumerate(["s/real", "far/one", "far/sweep/a", "far/sweep/b", "unlinked"]):
        Path(place).mkdir(parents=True)
        Path(place, "summary.json").write_text(
            json.dumps(make_run((seed,)).summary | {"format": 1})
        )
    links = {"s/one": "far/one", "s/one_again": "far/one", "s/sweep": "far/sweep"}
    links |= {"s/alias": "s/real", "s/up": ".", "far/sweep/back": "s", "far/sweep/a/up": "far"}
    links |= {"s/broken": "nowhere", "s/itself": "s/itself"}
    for link, target in links.items():
        Path(link).symlink_to(Path(target).absolute(), target_is_directory=True)
    found = [run.folder.as_posix() for run in RunSet.load_from([Path("s")])]
    assert found == ["s/one", "s/real", "s/sweep/a", "s/sweep/b"]
    assert len(RunSet.load_from([Path("s"), Path("far")])) == 4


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
