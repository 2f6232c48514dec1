"""Finished runs on disk, and their curves."""

import functools
import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from nsm_bench.arrays import Floats, Ints
from nsm_bench.intervals import mean_and_half_width
from nsm_bench.keys.recording import Recording
from nsm_bench.keys.settings import elements_in, set_text
from nsm_bench.storage.curves import Curve
from nsm_bench.storage.regret_csv import SCHEMA, read_batches
from nsm_bench.storage.state_csv import read_state, side_by_side
from nsm_bench.storage.summary import (
    NOTHING_ARRIVES,
    settings_of,
)

# More points than this would only make the files larger.
POINTS = 400


@dataclass(frozen=True)
class Run:
    folder: Path
    summary: dict[str, Any]
    code: int = 0  # from 1, if runs of other code stand beside it
    made_of: tuple["Run", ...] = ()  # if its seeds lie in several folders

    @property
    def parts(self) -> tuple["Run", ...]:
        return self.made_of or (self,)

    @functools.cached_property
    def settings(self) -> dict[str, Any]:
        return settings_of(self.summary["config"]) | ({"code": self.code} if self.code else {})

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

    @property
    def is_immediate(self) -> bool:
        """Whether its learner gets immediate feedback, whatever the delay and the schedule."""
        return self.settings["algo"] in ("oagd", "bagd")

    @property
    def is_delayed(self) -> bool:
        return bool(self.settings["delay"]) or self.settings["schedule"] != "constant"

    @property
    def hears_anything(self) -> bool:
        return NOTHING_ARRIVES not in self.summary.get("warnings", [])

    @property
    def state_columns(self) -> list[str]:
        return list(self.summary.get("state", {}).get("columns", []))

    def comparator_sets(self) -> dict[int, list[int]]:
        """Those of the first seed, each by the round from which it holds."""
        seed = self.summary["seeds"][0]
        changes = seed.get("best_sets") or {1: set_text(seed["best_set"])}
        return {int(first): elements_in(text) for first, text in changes.items()}

    def finals(self, field: str) -> Floats:
        return np.array([seed[field] for seed in self.summary["seeds"]])

    def regret_columns(self) -> dict[str, Any]:
        """The final regret and its interval, as cells of a table's row."""
        mean, ci95 = mean_and_half_width(self.finals("regret"))
        best_set = self.comparator.replace("S* ", "") or "exact"
        return {"seeds": self.seeds, "final_regret": mean, "ci95": ci95, "best_set": best_set}

    def table(self) -> pa.Table:
        """Every row of this folder's regret.csv, with those of any state.csv beside them."""
        regrets = pa.Table.from_batches(read_batches(self.folder, self.summary, SCHEMA.names))
        if not self.state_columns:
            return regrets
        return side_by_side(regrets, pa.Table.from_batches(read_state(self.folder, self.summary)))

    def curves(
        self, columns: list[str], points: int = POINTS, seeds: int | None = None
    ) -> dict[str, Curve]:
        """Thinned as the files stream by, to points that suit a linear or a logarithmic axis."""
        recordings = [Recording.of(part.settings) for part in self.parts]
        sparsest = min(recordings, key=lambda recording: recording.rows)
        rows, early = sparsest.rows, np.arange(1, sparsest.early + 2)
        spread = [early, np.linspace(1, rows, points), np.geomspace(1, rows, points // 4)]
        rounds = sparsest.rounds_in(np.unique(np.concatenate(spread).round().astype(np.int64)) - 1)
        for recording in recordings:
            rounds = rounds[recording.includes(rounds)]

        curves: dict[str, Curve] = {}
        for read, in_regret_csv in ((read_batches, True), (read_state, False)):
            names = [name for name in columns if (name in SCHEMA.names) == in_regret_csv]
            if names:
                files = (read(part.folder, part.summary, ["round", *names]) for part in self.parts)
                values = _at(rounds, itertools.chain.from_iterable(files), seeds)
                curves |= {
                    name: Curve(rounds, own) for name, own in zip(names, values, strict=True)
                }
        return curves


def _at(rounds: Ints, batches: Iterable[pa.RecordBatch], seeds: int | None) -> Floats:
    """The columns after the first, which is the round. Indexed by column, seed and round."""
    pieces, count = [], 0
    for batch in batches:
        keep = np.isin(np.from_dlpack(batch["round"]), rounds)
        pieces.append([_numbers(column)[keep] for column in batch.columns[1:]])
        count += int(keep.sum())
        if seeds and count >= seeds * len(rounds):
            count = seeds * len(rounds)
            break
    return np.hstack(pieces)[:, :count].reshape(len(pieces[0]), -1, len(rounds))


def _numbers(column: pa.Array) -> np.ndarray:
    """`to_numpy` imports pandas, so it is kept for columns with empty cells."""
    return column.to_numpy(zero_copy_only=False) if column.null_count else np.from_dlpack(column)
