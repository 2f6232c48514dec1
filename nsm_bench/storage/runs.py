"""Finished runs on disk, and their curves."""

import functools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from nsm_bench.storage.curves import Curve
from nsm_bench.storage.regret_csv import SCHEMA, read_batches
from nsm_bench.storage.state_csv import join_columns, read_state
from nsm_bench.storage.summary import (
    SUMMARY_JSON,
    flat_settings,
)
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.intervals import mean_and_half_width
from nsm_bench.support.keys.recording import RecordedRounds
from nsm_bench.support.keys.settings import format_set, format_value, parse_set

# More points than this would only make the files larger.
POINTS = 400

EXTERNAL = "external (not policy) regret on the losses that occurred"

# The schedules that scale with the key delay, and so have none at 0.
_DELAYS = {
    "constant": "delay {}",
    "uniform": "delay up to {}",
    "heavy_tail": "mean delay {}",
    "by_size": "delay ⌊{}·|S|/n⌋",
}
_OWN_DELAYS = ("polynomial", "trace")

# Summaries without the field received_feedback have this text instead. It must never be reworded.
_OLD_NO_FEEDBACK_WARNING = "No feedback arrives within the horizon, so nothing is learned."


@dataclass(frozen=True)
class Run:
    folder: Path
    summary: dict[str, Any]
    code: int = 0  # from 1, if runs of other code stand beside it
    source_runs: tuple["Run", ...] = ()  # as they are stored, if its seeds are not one folder's
    baseline: "Run | None" = None  # on the same seeds; its curves are taken from this one's
    borrowed: dict[str, Any] = field(default_factory=dict)  # settings that only the baseline has

    @property
    def parts(self) -> tuple["Run", ...]:
        return self.source_runs or (self,)

    @functools.cached_property
    def settings(self) -> dict[str, Any]:
        code = {"code": self.code} if self.code else {}
        return flat_settings(self.summary["config"]) | code | self.borrowed

    @functools.cached_property
    def ignored_keys(self) -> set[str]:
        """The keys that had no effect on it. Older runs do not record them."""
        is_built_in = "." not in self.settings["algo"]  # a user's learner may read the delay
        known = ["delay"] if is_built_in and self.settings["schedule"] in _OWN_DELAYS else []
        keys = {*self.summary.get("ignored", known)}
        return (keys | {"delay", "schedule"} if self.is_immediate else keys) - self.borrowed.keys()

    @functools.cached_property
    def effective_settings(self) -> dict[str, Any]:
        """The settings that it was played with."""
        return {key: value for key, value in self.settings.items() if key not in self.ignored_keys}

    @property
    def finished(self) -> float:
        if "finished" in self.summary:
            return datetime.fromisoformat(self.summary["finished"]).timestamp()
        return (self.folder / SUMMARY_JSON).stat().st_mtime

    @property
    def seeds(self) -> int:
        return len(self.summary["seeds"])

    @functools.cached_property
    def seed_numbers(self) -> list[int]:
        return [seed["seed"] for seed in self.summary["seeds"]]

    def restrict_to_seeds(self, wanted: Collection[int]) -> "Run":
        if set(self.seed_numbers) <= set(wanted):
            return self
        return from_parts(self.parts, set(wanted) & set(self.seed_numbers))

    @property
    def exact(self) -> bool:
        return all(seed["best_set_exact"] for seed in self.summary["seeds"])

    @property
    def comparator(self) -> str:
        """What regret is measured against, unless that is the exact S*."""
        return ", ".join(self.comparator_notes + ([] if self.exact else ["S* approximate"]))

    @property
    def comparator_notes(self) -> list[str]:
        """Phrases that say how the regret differs from that against the best fixed set."""
        given, every = self.settings["comparator"], self.settings["comparator_every"]
        notes = [f"against the best set of every {every:,} rounds"] if every else []
        if given != "best":
            notes = [f"against {format_set(sorted(given))}"]
        return notes + ([EXTERNAL] if self.loss_reacts else [])

    @property
    def loss_reacts(self) -> bool:
        return bool(self.summary.get("loss_reacts"))

    @property
    def ranking_fields(self) -> tuple[str, str]:
        """The fields that rank it, over all rounds and over the blind ones.

        If the loss reacts, a learner could lower its regret by making S* worse.
        """
        if self.loss_reacts:
            return "total_loss", "blind_loss"
        return "expected_regret", "blind_regret"

    @property
    def extra_queries(self) -> int:
        return max(seed.get("extra_queries", 0) for seed in self.summary["seeds"])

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
        return bool(self.settings["delay"]) or self.settings["schedule"] not in _DELAYS

    @property
    def uses_delay_key(self) -> bool:
        """Whether its schedule reads the key delay."""
        return "delay" not in self.ignored_keys and self.settings["schedule"] not in _OWN_DELAYS

    @property
    def delays(self) -> str:
        """Those that were played, in words."""
        settings, schedule = self.settings, self.settings["schedule"]
        if not self.is_delayed:
            return "no delay"
        if schedule in _DELAYS:
            return _DELAYS[schedule].format(settings["delay"])
        if schedule == "polynomial":
            return f"delay ⌊t^{format_value(settings['schedule.gamma'])}⌋"
        if schedule == "trace":
            return f"delays of {Path(settings['schedule.path'] or 'flights').name}"
        return schedule + (f", delay={settings['delay']}" if self.uses_delay_key else "")

    @property
    def received_feedback(self) -> bool:
        """Whether some feedback arrived in every seed."""
        seeds = self.summary["seeds"]
        if "received_feedback" not in seeds[0]:
            return _OLD_NO_FEEDBACK_WARNING not in self.summary.get("warnings", [])
        return all(seed["received_feedback"] for seed in seeds)

    @property
    def state_columns(self) -> list[str]:
        return list(self.summary.get("state", {}).get("columns", []))

    def comparator_sets(self) -> dict[int, list[int]]:
        """Those of the first seed, each by the round from which it holds."""
        seed = self.summary["seeds"][0]
        changes = seed.get("best_sets") or {1: format_set(seed["best_set"])}
        return {int(first): parse_set(text) for first, text in changes.items()}

    def final_values(self, name: str) -> Floats:
        return np.array([seed[name] for seed in self.summary["seeds"]])

    def regret_columns(self) -> dict[str, Any]:
        """The final regret and its interval, as cells of a table's row."""
        mean, ci95 = mean_and_half_width(self.final_values("regret"))
        notes = self.comparator_notes + ([] if self.exact else ["approximate"])
        best_set = ", ".join(notes) or "exact"
        cells = {"seeds": self.seeds, "final_regret": mean, "ci95": ci95, "best_set": best_set}
        return cells | ({"extra_queries": self.extra_queries} if self.extra_queries else {})

    def table(self) -> pa.Table:
        """Every row of this folder's regret.csv, with those of any state.csv beside them."""
        regrets = pa.Table.from_batches(read_batches(self.folder, self.summary, SCHEMA.names))
        if not self.state_columns:
            return regrets
        return join_columns(regrets, pa.Table.from_batches(read_state(self.folder, self.summary)))

    @property
    def last_round(self) -> Ints:
        return np.array([self.settings["rounds"]])

    def spread_rounds(self, points: int = POINTS) -> Ints:
        """About so many recorded rounds, to suit a linear or a logarithmic axis."""
        recordings = [RecordedRounds.of(part.settings) for part in self.parts]
        sparsest = min(recordings, key=lambda recording: recording.rows)
        rows, early = sparsest.rows, np.arange(1, sparsest.early + 2)
        spread = [early, np.linspace(1, rows, points), np.geomspace(1, rows, points // 4)]
        rounds = sparsest.rounds_of_rows(
            np.unique(np.concatenate(spread).round().astype(np.int64)) - 1
        )
        return self.recorded(rounds)

    def recorded(self, rounds: Ints) -> Ints:
        """Those of these rounds for which every seed has a row."""
        for part in (*self.parts, *(self.baseline.parts if self.baseline else ())):
            rounds = rounds[RecordedRounds.of(part.settings).includes(rounds)]
        return rounds[rounds <= self.settings["rounds"]]

    def curves(self, columns: list[str], rounds: Ints | None = None) -> dict[str, Curve]:
        """Thinned to these recorded rounds as the files stream by."""
        rounds = self.spread_rounds() if rounds is None else rounds
        places = {seed: place for place, seed in enumerate(self.seed_numbers)}
        curves = {name: Curve(rounds, np.empty((self.seeds, len(rounds)))) for name in columns}
        for part in self.parts:
            rows = [row for row, seed in enumerate(part.seed_numbers) if seed in places]
            own_places = [places.pop(part.seed_numbers[row]) for row in rows]
            for read, in_regret_csv in ((read_batches, True), (read_state, False)):
                names = [name for name in columns if (name in SCHEMA.names) == in_regret_csv]
                if names and rows:
                    batches = read(part.folder, part.summary, ["round", *names])
                    enough = rows[-1] + 1 if rows[-1] + 1 < part.seeds else None
                    for name, values in zip(names, _at(rounds, batches, enough), strict=True):
                        curves[name].by_seed[own_places] = values[rows]
        if self.baseline:
            for name, curve in self.baseline.curves(columns, rounds).items():
                curves[name].by_seed[:] -= curve.by_seed
        return curves


def describe_queries(count: int) -> str:
    return f"+{count} {'query' if count == 1 else 'queries'}" if count else ""


def from_parts(parts: Sequence[Run], seeds: Collection[int]) -> Run:
    """One run of these seeds, each from the first part that has it."""
    results: dict[int, dict[str, Any]] = {}
    needed = []
    for part in parts:
        own = {each["seed"]: each for each in part.summary["seeds"] if each["seed"] in seeds}
        if own.keys() - results.keys():
            results = own | results
            needed.append(part)
    first = needed[0]
    config = first.summary["config"] | {"seed": min(results), "repeats": len(results)}
    summary = first.summary | {"config": config, "seeds": [results[s] for s in sorted(results)]}
    return replace(first, summary=summary, source_runs=tuple(needed))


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
