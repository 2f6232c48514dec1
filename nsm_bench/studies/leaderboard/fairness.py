"""Find reasons why a comparison may be unfair: unequal grids, starting points or exploration."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from nsm_bench.game.algorithm import Algorithm
from nsm_bench.studies.leaderboard.entries import Entry
from nsm_bench.studies.leaderboard.tuning import Search
from nsm_bench.support.keys.kinds import declared_keys


class Caveat(NamedTuple):
    """A warning about the leaderboard's result."""

    fact: str  # printed under every table and figure
    advice: str  # printed only on the console


def smaller_searches(entries: list[Entry]) -> Iterator[Caveat]:
    """Yield a caveat for each learner whose grid is smaller than that of a comparable learner.

    All grids grow by the same rule, so it is enough to compare them before tuning.
    """
    tuned = [entry for entry in entries if not entry.is_control]
    learners = {entry.algo: entry.learner for entry in tuned if entry.learner}
    searches = {entry.algo: entry.search for entry in tuned}
    trials = {algo: _trials_for_each_start(search) for algo, search in searches.items()}
    for algo, learner in learners.items():
        comparable = [name for name in learners if _is_comparable(learner, learners[name])]
        other = max(comparable, key=trials.__getitem__, default=algo)
        if trials[algo] < trials[other]:
            yield Caveat(
                f"{algo} is tuned over a smaller grid than {other}: "
                f"{searches[algo].describe_grid()} against {searches[other].describe_grid()}.",
                f"Give {algo} a grid with algo.KEY=a,b or in the suite.",
            )


def _trials_for_each_start(search: Search) -> int:
    """Return the number of untried grid points, not counting the values of `init`."""
    return len(search.untried()) // len(search.grid.get("init", ["random"]))


def _is_comparable(learner: Algorithm, other: Algorithm) -> bool:
    """Return whether `learner` should get as large a grid as `other`.

    Two built-in learners are comparable only if both take gradient steps. The others differ in how
    many keys they have, so their grids differ too.
    """
    if learner.bandit != other.bandit:
        return False
    if learner.is_custom or (learner.gradient and other.gradient):
        return True
    is_tunable = "step_scale" not in learner.ignored_keys() or bool(declared_keys(learner))
    return is_tunable and other.is_custom and learner.gradient == other.gradient


def ignored_init(entries: list[Entry]) -> Iterator[Caveat]:
    """Yield a caveat for each custom gradient learner that ignores `init` in every setting.

    The learner may lack that parameter, or tuning may show that it has no effect.
    """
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
                f"{algo} ignores init, so its result may be due to its starting point.",
                f"Give {algo} a parameter init, and begin with x = init.",
            )


def pure_exploration(entries: list[Entry]) -> Iterator[Caveat]:
    """Yield a caveat for each learner whose ranked run has μ = 1 outside a control."""
    affected = defaultdict(list)
    for entry in entries:
        if not entry.is_control and entry.run.final_values("only_explores").any():
            affected[entry.algo].append(entry)
    for algo, (first, *others) in affected.items():
        where = f"on {first.losses}, {first.delays}"
        if others:
            where = f"in {1 + len(others)} settings, such as {first.losses}, {first.delays}"
        advice = "Lower mu, algo.q or n, or raise rounds."
        if any(entry.search.rejected for entry in (first, *others)):
            advice += " Tuning preferred another setting, but could not confirm it;"
            advice += " try a larger confirming_repeats in the suite."
        yield Caveat(f"{algo} is ranked at μ = 1, which is pure exploration, {where}.", advice)


def untuned_exploration(entries: list[Entry], overrides: Collection[str]) -> Iterator[Caveat]:
    """Yield a caveat for each learner whose μ was neither tuned nor chosen by the user."""
    affected = defaultdict(list)
    for entry in entries:
        if not entry.is_control and _is_untuned(entry, overrides):
            affected[entry.search.case["algo"]].append(entry)  # once for all of its ablations
    for algo, untuned in affected.items():
        rates = [mu for entry in untuned for mu in entry.run.final_values("mu") if mu]
        span = " to ".join(dict.fromkeys(f"{mu:.2g}" for mu in (min(rates), max(rates))))
        fact = f"The exploration of {algo} was not tuned: μ = {span}."
        yield Caveat(fact, _how_to_tune(untuned[0]))


def _is_untuned(entry: Entry, overrides: Collection[str]) -> bool:
    """Return whether an entry has an exploration rate μ that no grid or override has set."""
    assert entry.learner
    search, keys = entry.search, _exploration_keys(entry)
    if entry.run.feedback != "bandit" or not any(entry.run.final_values("mu")):
        return False
    if not (entry.learner.is_custom or "algo.q" in keys):
        return False  # a built-in learner that sets its own μ by design
    if {*search.grid, *search.case, *overrides} & set(keys):
        return False
    # A parameter of any other name may set μ, which only the trials can show.
    tunes_a_parameter = any(key.startswith("algo.") for key in search.grid)
    return not (tunes_a_parameter and len(search.exploration_rates) > 1)


def _exploration_keys(entry: Entry) -> list[str]:
    """Return the keys that set the learner's μ or are named as if they did, usual one first."""
    assert entry.learner
    learner, used = entry.learner, entry.run.effective_settings
    if learner.is_custom and not learner.explores_like_dbagd and "mu" in used:
        return ["mu"]  # it gets the paper's μ, so its parameter q means something else
    return [key for key in ("algo.mu", "algo.q", "mu") if key in used]


def _how_to_tune(entry: Entry) -> str:
    """Return a sentence that suggests an override with which to tune the entry's μ."""
    if not (keys := _exploration_keys(entry)):
        return "To tune μ, give a grid to the parameter that sets mu, as in algo.KEY=a,b."
    if keys[0] == "mu":
        return "To tune μ, add mu=auto,0.1,0.01."
    default = entry.run.settings[keys[0]]
    largest = default if type(default) in (int, float) and default > 0 else 1
    grid = ",".join(f"{largest / factor:g}" for factor in (1, 10, 100))
    return f"To tune μ, add {keys[0]}={grid}."
