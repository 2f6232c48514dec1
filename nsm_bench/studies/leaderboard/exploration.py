"""Warnings about bandit learners that are judged at a poor or untuned exploration rate μ."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from nsm_bench.studies.leaderboard.entries import Entry
from nsm_bench.studies.leaderboard.fairness import Caveat


def pure_exploration(entries: list[Entry]) -> Iterator[Caveat]:
    """Yield a caveat for each learner whose judged run has μ = 1 outside a control."""
    affected = defaultdict(list)
    for entry in entries:
        if not entry.is_control and entry.run.final_values("only_explores").any():
            affected[entry.algo].append(entry)
    for algo, (first, *others) in affected.items():
        where = f"on {first.losses}, {first.delays}"
        if others:
            where = f"in {1 + len(others)} settings, such as {first.losses}, {first.delays}"
        advice = "Lower mu, algo.q or n, or raise rounds."
        if any(entry.search.overruled for entry in (first, *others)):
            advice += " Tuning preferred another setting, but could not confirm it;"
            advice += " try a larger confirming_repeats in the suite."
        yield Caveat(f"{algo} is judged at μ = 1, which is pure exploration, {where}.", advice)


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
    """Return the keys that set its μ or are named as if they did, the usual one first."""
    assert entry.learner
    learner, used = entry.learner, entry.run.effective_settings
    if learner.is_custom and not learner.explores_like_dbagd and "mu" in used:
        return ["mu"]  # it gets the paper's μ, so its parameter q means something else
    return [key for key in ("algo.mu", "algo.q", "mu") if key in used]


def _how_to_tune(entry: Entry) -> str:
    if not (keys := _exploration_keys(entry)):
        return "To tune it, give a grid to the parameter that sets mu, as in algo.KEY=a,b."
    if keys[0] == "mu":
        return "To tune it, add mu=auto,0.1,0.01."
    default = entry.run.settings[keys[0]]
    largest = default if type(default) in (int, float) and default > 0 else 1
    grid = ",".join(f"{largest / factor:g}" for factor in (1, 10, 100))
    return f"To tune it, add {keys[0]}={grid}."
