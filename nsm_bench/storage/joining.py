"""Folders that hold the same run, or other seeds of it."""

from collections import defaultdict
from collections.abc import Sequence

from nsm_bench.storage.runs import Run, from_parts
from nsm_bench.support.digests import UNKNOWN

# These say how much of a run was played and written down, not what was played.
EXTENT_KEYS = ("seed", "repeats", "record_every", "record_early", "record_state")


def _game(run: Run) -> str:
    """Equal for runs that give the same numbers on the same seed."""
    return str(
        sorted(item for item in run.effective_settings.items() if item[0] not in EXTENT_KEYS)
    )


def drop_duplicate_runs(runs: Sequence[Run]) -> list[Run]:
    distinct: dict[str, Run] = {}
    for run in runs:
        distinct.setdefault(str((sorted(run.effective_settings.items()), _regrets(run))), run)
    return list(distinct.values())


def joined(runs: Sequence[Run]) -> list[Run]:
    """The runs of one game become one run, which has each of their seeds once."""
    alike = defaultdict(list)
    for run in runs:
        alike[_game(run)].append(run)
    whole: list[Run] = []
    for group in alike.values():
        clusters: list[list[Run]] = []
        for run in sorted(group, key=lambda run: (run.seed_numbers[0], -run.seeds)):
            fitting = (own for own in clusters if all(_agree(run, other) for other in own))
            if cluster := next(fitting, None):
                cluster.append(run)
            else:
                clusters.append([run])
        whole += map(as_one, clusters)
    return whole


def as_one(runs: Sequence[Run]) -> Run:
    seeds = {seed for run in runs for seed in run.seed_numbers}
    if len(seeds) == runs[0].seeds:
        return runs[0]
    return from_parts([part for run in runs for part in run.parts], seeds)


def _agree(run: Run, other: Run) -> bool:
    """Where the code is not known, only a seed that both have played can show it to be the same."""
    own, others = _regrets(run), _regrets(other)
    if shared := own.keys() & others.keys():
        return all(own[seed] == others[seed] for seed in shared)
    return _code_is_known(run) and _code_is_known(other)


def _regrets(run: Run) -> dict[int, float]:
    return dict(zip(run.seed_numbers, run.final_values("regret").tolist(), strict=True))


def _code_is_known(run: Run) -> bool:
    has_files = UNKNOWN not in run.summary.get("sources", {}).values()
    return has_files and run.summary.get("code_is_certain", True)
