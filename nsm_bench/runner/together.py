"""Experiments played seed by seed, so that they share each seed's losses and table of subsets."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from nsm_bench.config.experiment import Experiment
from nsm_bench.game.global_random import GlobalRandom
from nsm_bench.game.stream import KEPT_STREAMS
from nsm_bench.game.subsets import shared_table
from nsm_bench.runner.play import Record, play_seed
from nsm_bench.runner.result import SeedResult
from nsm_bench.scoring.hindsight import Progress
from nsm_bench.scoring.score import Rows

MOST_ROWS = 2 * 10**6  # held in memory until they are written


class Played(NamedTuple):
    rows: list[Rows]
    results: list[SeedResult]

    def holds(self, experiment: Experiment) -> bool:
        return [result["seed"] for result in self.results] == list(experiment.seeds)

    def replay(self, record: Record) -> list[SeedResult]:
        for rows in self.rows:
            record(rows)
        return self.results


def play_together(
    experiments: Mapping[Path, Experiment], progress: Progress, scratch: Path
) -> dict[Path, Played]:
    """Play those that gain from it. One that fails is left to fail again on its own."""
    sharing = {
        folder: each
        for folder, each in experiments.items()
        if each.algo.every_subset or each.repeats > KEPT_STREAMS
    }
    if len(sharing) < 2 or sum(each.recorded_rows for each in sharing.values()) > MOST_ROWS:
        return {}
    played = {folder: Played([], []) for folder in sharing}
    with threadpool_limits(1), GlobalRandom():
        for seed in sorted({seed for each in sharing.values() for seed in each.seeds}):
            for each, (rows, results) in zip(sharing.values(), played.values(), strict=True):
                if seed in each.seeds and seed == each.seed + len(results):
                    with contextlib.suppress(Exception):
                        results.append(play_seed(each, seed, rows.append, progress, scratch, True))
            shared_table.cache_clear()
    return played
