"""Which runs go to the launcher as one job, and so share their losses."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from nsm_bench.config.experiment import Experiment
from nsm_bench.custom.base import CustomComponent
from nsm_bench.runner.sweeps.jobs import Task

LARGEST = 50  # runs; each holds up to four files open, and some systems allow only 256
PLAIN_PYTHON = 10  # about this many times slower than compiled code
SMALL, SMALL_N = 10**7, 12  # sets evaluated in all, which take as long as starting the workers


def bundles_of(tasks: Sequence[Task], workers: int) -> list[list[Task]]:
    """The longest come first, so that none of them is left to run alone at the end."""
    groups: dict[Hashable, list[Task]] = defaultdict(list)
    for task in tasks:
        groups[_losses(task.missing)].append(task)
    one_workers_share = _work(tasks) / workers
    bundles = []
    for group in groups.values():
        # So the learners over all subsets stay together, and make their table once.
        group.sort(key=lambda task: _work([task]), reverse=True)
        for first in range(0, len(group), LARGEST):
            own = group[first : first + LARGEST]
            parts = min(len(own), max(1, round(_work(own) / one_workers_share)))
            bundles += [own[i::parts] for i in range(parts)]
    return sorted(bundles, key=_work, reverse=True)


def is_small(tasks: Sequence[Task]) -> bool:
    """A user's code never is, since in a worker a crash takes down only its own job."""
    experiments = [task.missing for task in tasks]
    is_ours = not any(part.is_custom for each in experiments for part in each.parts)
    has_few_elements = all(each.adversary.size <= SMALL_N for each in experiments)
    return is_ours and has_few_elements and _work(tasks) <= SMALL


def _losses(experiment: Experiment) -> Hashable:
    return experiment.adversary, experiment.rounds, experiment.seed


def _work(tasks: Sequence[Task]) -> float:
    total = 0.0
    for _, _, experiment in tasks:
        algo = experiment.algo
        is_slow = (
            isinstance(algo, CustomComponent) and getattr(algo.target, "compiled", None) is not True
        )
        sets = algo.sets_per_round(experiment.adversary.size)
        total += experiment.rounds * experiment.repeats * sets * (PLAIN_PYTHON if is_slow else 1)
    return total
