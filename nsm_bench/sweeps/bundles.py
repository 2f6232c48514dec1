"""Which runs of a study go to the launcher as one job, and so share their losses."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence

import joblib

from nsm_bench.config.experiment import Experiment
from nsm_bench.custom.base import Custom
from nsm_bench.sweeps.jobs import Task

LARGEST = 50  # runs; each holds up to four files open, and some systems allow only 256
PLAIN_PYTHON = 50  # about this many times slower than compiled code


def bundles_of(tasks: Sequence[Task]) -> list[list[Task]]:
    """The longest come first, so that none of them is left to run alone at the end."""
    groups: dict[Hashable, list[Task]] = defaultdict(list)
    for task in tasks:
        groups[_company(task.missing)].append(task)
    one_cores_share = _work(tasks) / joblib.cpu_count()
    bundles = []
    for group in groups.values():
        parts = max(math.ceil(len(group) / LARGEST), round(_work(group) / one_cores_share))
        bundles += [group[i::parts] for i in range(min(parts, len(group)))]
    return sorted(bundles, key=_work, reverse=True)


def _company(experiment: Experiment) -> Hashable:
    """Runs with the same losses. A user's learner that crashes can take down only itself."""
    algo = experiment.algo
    kind = algo.label if isinstance(algo, Custom) else algo.every_subset
    return experiment.adversary, experiment.rounds, kind


def _work(tasks: Sequence[Task]) -> float:
    total = 0.0
    for _, _, experiment in tasks:
        sets = experiment.algo.sets_per_play(experiment.adversary.size)
        slowness = PLAIN_PYTHON if experiment.algo.users_own else 1
        total += experiment.rounds * experiment.repeats * sets * slowness
    return total
