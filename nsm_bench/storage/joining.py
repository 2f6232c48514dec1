"""Combine folders that hold the same experiment, on the same seeds or on different ones."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from nsm_bench.storage.runs import Run, combine_seeds
from nsm_bench.support.digests import UNKNOWN_DIGEST

# These keys set how much of an experiment is run and recorded, but do not change its results.
EXTENT_KEYS = ("seed", "repeats", "record_every", "record_early", "record_state")


def _experiment_key(run: Run) -> str:
    """Return a string that is equal for runs whose settings give the same results on a seed."""
    settings = run.effective_settings
    return str(sorted(item for item in settings.items() if item[0] not in EXTENT_KEYS))


def _identity(run: Run) -> str:
    """Return a string that is equal for runs with the same settings, seeds and regrets."""
    return str((sorted(run.effective_settings.items()), _regret_by_seed(run)))


def share_zero_delay(runs: Sequence[Run]) -> list[Run]:
    """Return the runs, with each run at delay 0 listed under every schedule that scales with delay.

    The schedules are those under which the same learner ran on the same adversary with a positive
    delay. If there are none, the run stays as it is.
    """

    def problem(run: Run) -> tuple[str, str]:
        return run.settings["algo"], run.settings["adversary"]

    schedules: dict[tuple[str, str], list[Any]] = defaultdict(list)
    for run in runs:
        schedule, found = run.summary["config"]["schedule"], schedules[problem(run)]
        is_scaled = run.is_delayed and run.scales_with_delay and not run.is_immediate
        if is_scaled and schedule not in found:
            found.append(schedule)
    shared, listed = [], {_identity(run) for run in runs if not run.is_delayed}
    for run in runs:
        targets = [] if run.is_delayed else schedules[problem(run)]
        if not targets or run.summary["config"]["schedule"] in targets:
            shared.append(run)
        for copy in map(run.with_schedule, targets):
            if _identity(copy) not in listed:
                listed.add(_identity(copy))
                shared.append(copy)
    return shared


def drop_duplicate_runs(runs: Sequence[Run]) -> list[Run]:
    """Return the runs without those that repeat an earlier run's settings, seeds and regrets."""
    distinct: dict[str, Run] = {}
    for run in runs:
        distinct.setdefault(_identity(run), run)
    return list(distinct.values())


def join_runs(runs: Sequence[Run]) -> list[Run]:
    """Merge the runs of each experiment into one run that has each of their seeds once.

    Runs with the same settings stay separate if they may come from different code.
    """
    by_experiment = defaultdict(list)
    for run in runs:
        by_experiment[_experiment_key(run)].append(run)
    merged: list[Run] = []
    for group in by_experiment.values():
        clusters: list[list[Run]] = []
        for run in sorted(group, key=lambda run: (run.seed_numbers[0], -run.seeds)):
            for cluster in clusters:
                if all(_can_be_joined(run, other) for other in cluster):
                    cluster.append(run)
                    break
            else:
                clusters.append([run])
        merged += map(_merge_runs, clusters)
    return merged


def _merge_runs(runs: Sequence[Run]) -> Run:
    """Return one run with all the seeds of the given runs."""
    seeds = {seed for run in runs for seed in run.seed_numbers}
    if len(seeds) == runs[0].seeds:
        return runs[0]
    return combine_seeds([part for run in runs for part in run.parts], seeds)


def _can_be_joined(run: Run, other: Run) -> bool:
    """Return whether two runs with the same settings can be trusted to be the same experiment.

    They must have equal regrets on the seeds that they share. If they share none, the code that
    produced each of them must be known.
    """
    regrets, other_regrets = _regret_by_seed(run), _regret_by_seed(other)
    if shared := regrets.keys() & other_regrets.keys():
        return all(regrets[seed] == other_regrets[seed] for seed in shared)
    return _code_is_known(run) and _code_is_known(other)


def _regret_by_seed(run: Run) -> dict[int, float]:
    return dict(zip(run.seed_numbers, run.final_values("regret").tolist(), strict=True))


def _code_is_known(run: Run) -> bool:
    """Return whether the run's summary reliably identifies the code that produced the run."""
    has_digests = UNKNOWN_DIGEST not in run.summary.get("sources", {}).values()
    return has_digests and run.summary.get("code_is_certain", True)
