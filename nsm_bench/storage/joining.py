"""Folders that hold the same run, or consecutive seeds of it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from nsm_bench.storage.runs import Run

# These say how much of a run was played and written down, not what was played.
EXTENT = ("seed", "repeats", "record_every", "record_early", "record_state")


def without_copies(runs: Sequence[Run]) -> list[Run]:
    distinct: dict[str, Run] = {}
    for run in runs:
        distinct.setdefault(str((sorted(run.settings.items()), run.finals("regret").tolist())), run)
    return list(distinct.values())


def joined(runs: Sequence[Run]) -> list[Run]:
    """A run that goes on from another's last seed becomes a part of that one."""
    alike = defaultdict(list)
    for run in without_copies(runs):
        alike[str(sorted(item for item in run.settings.items() if item[0] not in EXTENT))].append(
            run
        )
    whole: list[Run] = []
    for group in alike.values():
        chains: list[list[Run]] = []
        for run in sorted(group, key=lambda run: run.settings["seed"]):
            if chains and run.settings["seed"] == chains[-1][-1].finals("seed")[-1] + 1:
                chains[-1].append(run)
            else:
                chains.append([run])
        whole += map(as_one, chains)
    return whole


def as_one(parts: Sequence[Run]) -> Run:
    first = parts[0]
    if len(parts) == 1:
        return first
    seeds = [seed for part in parts for seed in part.summary["seeds"]]
    config = first.summary["config"] | {"repeats": len(seeds)}
    summary = first.summary | {"config": config, "seeds": seeds}
    return replace(first, summary=summary, made_of=tuple(parts))
