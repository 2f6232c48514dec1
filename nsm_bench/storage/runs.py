"""Finished runs on disk, and their curves."""

import functools
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.arrays import Floats, Ints
from nsm_bench.errors import InputError
from nsm_bench.intervals import half_width, mean_and_half_width
from nsm_bench.keys.recording import Recording
from nsm_bench.keys.settings import set_text
from nsm_bench.storage.regret_csv import read_batches
from nsm_bench.storage.summary import LOCK, REGRET, SUMMARY, read_summary, settings_of

# More points than this would only make the files larger.
POINTS = 400


class Band(NamedTuple):
    rounds: Ints
    mean: Floats
    half_width: Floats | None


class Curve(NamedTuple):
    rounds: Ints
    by_seed: Floats

    def band(self) -> Band:
        seeds = len(self.by_seed)
        half = half_width(self.by_seed.std(axis=0, ddof=1), seeds) if seeds > 1 else None
        return Band(self.rounds, self.by_seed.mean(axis=0), half)


@dataclass(frozen=True)
class Run:
    folder: Path
    summary: dict[str, Any]

    @functools.cached_property
    def settings(self) -> dict[str, Any]:
        return settings_of(self.summary["config"])

    @property
    def seeds(self) -> int:
        return len(self.summary["seeds"])

    @property
    def exact(self) -> bool:
        return all(seed["best_set_exact"] for seed in self.summary["seeds"])

    @property
    def comparator(self) -> str:
        """What regret is measured against, unless that is the exact S*."""
        given, every = self.settings["comparator"], self.settings["comparator_every"]
        if given != "best":
            return f"against {set_text(sorted(given))}"
        notes = [f"against the best set of every {every:,} rounds"] if every else []
        return ", ".join(notes if self.exact else [*notes, "S* approximate"])

    @property
    def feedback(self) -> str:
        seed = self.summary["seeds"][0]
        bandit = seed.get("mu") or self.settings["algo"] in ("exp3", "adaptive_bandit")
        return str(seed.get("feedback", "bandit" if bandit else "full"))  # older runs do not say

    def finals(self, field: str) -> Floats:
        return np.array([seed[field] for seed in self.summary["seeds"]])

    def regret_columns(self) -> dict[str, Any]:
        """The final regret and its interval, as cells of a table's row."""
        mean, ci95 = mean_and_half_width(self.finals("regret"))
        best_set = self.comparator.replace("S* ", "") or "exact"
        return {"seeds": self.seeds, "final_regret": mean, "ci95": ci95, "best_set": best_set}

    def curves(self, columns: list[str], points: int = POINTS) -> dict[str, Curve]:
        """Thinned as the file streams by, to points that suit a linear or a logarithmic axis."""
        recording = Recording.of(self.settings)
        rows, early = recording.rows, np.arange(1, recording.early + 2)
        spread = [early, np.linspace(1, rows, points), np.geomspace(1, rows, points // 4)]
        wanted = np.unique(np.concatenate(spread).round().astype(np.int64)) - 1
        pieces, first = [], 0
        for batch in read_batches(self.folder, self.summary, ["round", *columns]):
            keep = np.isin((first + np.arange(len(batch))) % rows, wanted)
            pieces.append([np.from_dlpack(column)[keep] for column in batch.columns])
            first += len(batch)
        rounds, *values = np.hstack(pieces).reshape(-1, self.seeds, len(wanted))
        pairs = zip(columns, values, strict=True)
        return {name: Curve(rounds[0].astype(np.int64), by_seed) for name, by_seed in pairs}


def find_runs(roots: Iterable[Path]) -> tuple[list[Run], list[Path]]:
    """The finished runs at any depth, and the folders of unfinished ones."""
    runs, unfinished = {}, []
    for root in roots:
        if not root.is_dir():
            raise InputError(f"{root} is not a folder.")
        for name, _, files in sorted(os.walk(root)):
            folder = Path(name)
            if SUMMARY in files:
                runs[folder.resolve()] = Run(folder, read_summary(folder))
            elif any(file == LOCK or file.startswith(REGRET) for file in files):
                unfinished.append(folder)
    return list(runs.values()), unfinished


def finished_runs(roots: list[Path], warn: Callable[[list[str]], None]) -> list[Run]:
    runs, unfinished = find_runs(roots)
    warn([f"Skipping {folder}, which is unfinished." for folder in unfinished])
    if not runs:
        raise InputError(f"There is no finished run under {' or '.join(map(str, roots))}.")
    return runs
