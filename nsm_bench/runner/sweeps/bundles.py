"""Group runs into bundles. A bundle goes to the launcher as one job, and shares its losses."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from nsm_bench.custom.base import CustomComponent
from nsm_bench.runner.sweeps.jobs import Task

MAX_BUNDLE_SIZE = 50  # runs; each holds up to four files open, and some systems allow only 256
PYTHON_SLOWDOWN = 10  # about this many times slower than compiled code
SMALL_WORK, SMALL_N = 10**7, 12  # sets evaluated in all, which take as long as starting the workers


def make_bundles(tasks: Sequence[Task], workers: int) -> list[list[Task]]:
    """Group the tasks that face the same losses, and split large groups among the workers.

    The longest bundles come first, so that none of them is left to run alone at the end.
    """
    groups: dict[Hashable, list[Task]] = defaultdict(list)
    for task in tasks:
        experiment = task.remaining_experiment
        groups[experiment.adversary, experiment.rounds, experiment.seed].append(task)
    work_per_worker = _estimate_work(tasks) / workers
    bundles = []
    for group in groups.values():
        # Sorting keeps the learners over all subsets together, so they build their table once.
        group.sort(key=lambda task: _estimate_work([task]), reverse=True)
        for first in range(0, len(group), MAX_BUNDLE_SIZE):
            chunk = group[first : first + MAX_BUNDLE_SIZE]
            count = min(len(chunk), max(1, round(_estimate_work(chunk) / work_per_worker)))
            bundles += [chunk[i::count] for i in range(count)]
    return sorted(bundles, key=_estimate_work, reverse=True)


def is_small(tasks: Sequence[Task]) -> bool:
    """Return whether the tasks are too quick to be worth starting worker processes.

    Custom code never counts as small, since in a worker a crash stops only its own job.
    """
    experiments = (task.remaining_experiment for task in tasks)
    if any(each.has_custom_code or each.adversary.size > SMALL_N for each in experiments):
        return False
    return _estimate_work(tasks) <= SMALL_WORK


def _estimate_work(tasks: Sequence[Task]) -> float:
    """Return the number of set evaluations in the tasks, weighted up for learners in Python."""
    total = 0.0
    for experiment in (task.remaining_experiment for task in tasks):
        algo, n = experiment.algo, experiment.adversary.size
        work = experiment.rounds * experiment.repeats * algo.sets_per_round(n)
        if isinstance(algo, CustomComponent) and getattr(algo.target, "compiled", None) is not True:
            work *= PYTHON_SLOWDOWN
        total += work
    return total
