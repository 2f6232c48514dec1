"""Warnings about entrants that do not meet on equal terms."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from nsm_bench.game.algorithm import Algorithm
from nsm_bench.studies.leaderboard.entries import Entry
from nsm_bench.studies.leaderboard.tuning import Search
from nsm_bench.support.keys.kinds import declared_keys


class Caveat(NamedTuple):
    fact: str  # which goes wherever the result goes
    advice: str


def smaller_searches(entries: list[Entry]) -> Iterator[Caveat]:
    """Grids grow alike for everyone, so it is enough to compare them as they begin."""
    tuned = [entry for entry in entries if not entry.is_control]
    learners = {entry.algo: entry.learner for entry in tuned if entry.learner}
    searches = {entry.algo: entry.search for entry in tuned}
    trials = {algo: _trials_for_each_start(search) for algo, search in searches.items()}
    for algo, learner in learners.items():
        rival = max(
            (b for b in learners if _of_its_kind(learner, learners[b])),
            key=trials.__getitem__,
            default=algo,
        )
        if trials[algo] < trials[rival]:
            yield Caveat(
                f"{algo} gets a smaller search than {rival}: {searches[algo].described()} against "
                f"{searches[rival].described()}.",
                "Give it a grid with algo.KEY=a,b or in the suite.",
            )


def _trials_for_each_start(search: Search) -> int:
    return len(search.untried()) // len(search.grid.get("init", ["random"]))


def _of_its_kind(learner: Algorithm, rival: Algorithm) -> bool:
    """Other built-in learners differ in how many keys they have, so their grids differ too."""
    if learner.bandit != rival.bandit:
        return False
    if learner.is_custom or (learner.gradient and rival.gradient):
        return True
    is_tunable = "step_scale" not in learner.ignored_keys() or bool(declared_keys(learner))
    return is_tunable and rival.is_custom and learner.gradient == rival.gradient


def own_starts(entries: list[Entry]) -> Iterator[Caveat]:
    """A gradient learner may lack the parameter `init`, or tuning may show it to be unused."""
    ignoring = defaultdict(list)
    for entry in entries:
        learner = entry.learner
        if learner and learner.is_custom and learner.gradient:
            if "init" in learner.ignored_keys():
                ignoring[entry.algo].append(True)
            elif "init" in entry.search.grid:
                ignoring[entry.algo].append(entry.search.is_indifferent_to("init"))
    for algo, in_each_setting in ignoring.items():
        if all(in_each_setting):
            yield Caveat(
                f"{algo} ignores init, so it may owe a result to its own start.",
                "Give it a parameter init, and begin with x = init.",
            )
