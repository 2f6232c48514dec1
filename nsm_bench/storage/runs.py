"""A finished run as its files record it: its settings, final results and curves."""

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
from nsm_bench.storage.summary import SUMMARY_JSON, flat_settings
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.intervals import mean_and_half_width
from nsm_bench.support.keys.recording import RecordedRounds
from nsm_bench.support.keys.settings import format_set, format_value, parse_set

# More points on a curve than this would only make the figures' files larger.
CURVE_POINTS = 400

EXTERNAL_REGRET_NOTE = "external (not policy) regret on the losses that occurred"

# The schedules whose delays are proportional to the key `delay`, so that delay=0 means no delay.
_DELAY_DESCRIPTIONS = {
    "constant": "delay {}",
    "uniform": "delay up to {}",
    "heavy_tail": "mean delay {}",
    "by_size": "delay ⌊{}·|S|/n⌋",
}
_IGNORING_DELAY = ("polynomial", "trace")  # the schedules that do not read the key `delay`

# Summaries without the field received_feedback have this text instead. It must never be reworded.
_OLD_NO_FEEDBACK_WARNING = "No feedback arrives within the horizon, so nothing is learned."


@dataclass(frozen=True)
class Run:
    """A finished run: its folder and the content of its summary.json.

    A Run can also be derived from stored runs, by joining or restricting their seeds (see
    `source_runs`) or by subtracting another run (see `baseline`).
    """

    folder: Path
    summary: dict[str, Any]
    code: int = 0  # the version of its code, from 1, if it is compared with other versions
    source_runs: tuple["Run", ...] = ()  # the stored runs from which its seeds were taken
    baseline: "Run | None" = None  # a run on the same seeds, whose curves are subtracted
    # Settings that it lacks, taken as labels from the runs with which it is compared.
    borrowed_settings: dict[str, Any] = field(default_factory=dict)

    @property
    def parts(self) -> tuple["Run", ...]:
        """The stored runs whose files hold this run's rows: its source runs, or else itself."""
        return self.source_runs or (self,)

    @functools.cached_property
    def settings(self) -> dict[str, Any]:
        """The run's config by dotted key, with its code version and any borrowed settings."""
        code = {"code": self.code} if self.code else {}
        return flat_settings(self.summary["config"]) | code | self.borrowed_settings

    @functools.cached_property
    def ignored_keys(self) -> set[str]:
        """The keys that had no effect on the run. They are inferred if its summary is too old."""
        is_built_in = "." not in self.settings["algo"]  # a custom learner may read the delay
        ignores_delay = is_built_in and self.settings["schedule"] in _IGNORING_DELAY
        keys = set(self.summary.get("ignored", ["delay"] if ignores_delay else []))
        if self.is_immediate:
            keys |= {"delay", "schedule"}
        return keys - self.borrowed_settings.keys()

    @functools.cached_property
    def effective_settings(self) -> dict[str, Any]:
        """The run's settings without those that had no effect on it."""
        return {key: value for key, value in self.settings.items() if key not in self.ignored_keys}

    @property
    def finish_time(self) -> float:
        """When the run finished, as a Unix time. Older runs use the time of summary.json."""
        if "finished" in self.summary:
            return datetime.fromisoformat(self.summary["finished"]).timestamp()
        return (self.folder / SUMMARY_JSON).stat().st_mtime

    @property
    def seeds(self) -> int:
        """The number of seeds."""
        return len(self.summary["seeds"])

    @functools.cached_property
    def seed_numbers(self) -> list[int]:
        """The run's seeds, in the order of its rows."""
        return [seed["seed"] for seed in self.summary["seeds"]]

    def restrict_to_seeds(self, seeds: Collection[int]) -> "Run":
        """Return the run with only those of its seeds that are in `seeds`."""
        if set(self.seed_numbers) <= set(seeds):
            return self
        return combine_seeds(self.parts, set(seeds) & set(self.seed_numbers))

    @property
    def exact(self) -> bool:
        """Whether the best set S* was found exactly in every seed."""
        return all(seed["best_set_exact"] for seed in self.summary["seeds"])

    @property
    def comparator(self) -> str:
        """A description of what regret is measured against, or "" if that is the exact S*."""
        return ", ".join(self.comparator_notes + ([] if self.exact else ["S* approximate"]))

    @property
    def comparator_notes(self) -> list[str]:
        """Phrases that say how the regret differs from that against the best fixed set."""
        given, every = self.settings["comparator"], self.settings["comparator_every"]
        notes = [f"against the best set of every {every:,} rounds"] if every else []
        if given != "best":
            notes = [f"against {format_set(sorted(given))}"]
        return notes + ([EXTERNAL_REGRET_NOTE] if self.loss_reacts else [])

    @property
    def loss_reacts(self) -> bool:
        """Whether the adversary's losses depended on the sets that the learner played."""
        return bool(self.summary.get("loss_reacts"))

    @property
    def ranking_fields(self) -> tuple[str, str]:
        """The two fields of summary.json by which learners are ranked on this run's problem.

        The first covers all rounds, and the second the rounds before any feedback arrives. If the
        losses react to the learner, the fields are losses instead of regrets, because a learner
        could lower its regret by making S* worse.
        """
        if self.loss_reacts:
            return "total_loss", "blind_loss"
        return "expected_regret", "blind_regret"

    @property
    def extra_queries(self) -> int:
        """The largest number of additional loss values that the learner queried in a round."""
        return max(seed.get("extra_queries", 0) for seed in self.summary["seeds"])

    @property
    def feedback(self) -> str:
        """The kind of feedback that the learner received, such as "full" or "bandit"."""
        seed = self.summary["seeds"][0]
        bandit = seed.get("mu") or self.settings["algo"] in ("exp3", "adaptive_bandit")
        return str(seed.get("feedback", "bandit" if bandit else "full"))  # older runs lack it

    @property
    def is_immediate(self) -> bool:
        """Whether its learner gets immediate feedback, whatever the delay and the schedule."""
        return self.settings["algo"] in ("oagd", "bagd")

    @property
    def is_delayed(self) -> bool:
        """Whether the schedule can delay feedback, given the value of the key `delay`."""
        return bool(self.settings["delay"]) or not self.scales_with_delay

    @property
    def scales_with_delay(self) -> bool:
        """Whether the schedule's delays are proportional to the key `delay`."""
        return self.settings["schedule"] in _DELAY_DESCRIPTIONS

    def with_schedule(self, schedule: Any) -> "Run":
        """Return the run as if its config had this entry for the schedule."""
        summary = self.summary | {"config": self.summary["config"] | {"schedule": schedule}}
        parts = tuple(part.with_schedule(schedule) for part in self.source_runs)
        return replace(self, summary=summary, source_runs=parts)

    @property
    def uses_delay_key(self) -> bool:
        """Whether the key `delay` affected the run's delays."""
        return "delay" not in self.ignored_keys and self.settings["schedule"] not in _IGNORING_DELAY

    @property
    def delays(self) -> str:
        """A description of the run's delays, such as "delay up to 50"."""
        settings, schedule = self.settings, self.settings["schedule"]
        if not self.is_delayed:
            return "no delay"
        if schedule in _DELAY_DESCRIPTIONS:
            return _DELAY_DESCRIPTIONS[schedule].format(settings["delay"])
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
        """The names of the columns in state.csv after seed and round; empty if there is none."""
        return list(self.summary.get("state", {}).get("columns", []))

    def comparator_sets(self) -> dict[int, list[int]]:
        """Return the first seed's comparator sets, keyed by the round from which each applies."""
        seed = self.summary["seeds"][0]
        changes = seed.get("best_sets") or {1: format_set(seed["best_set"])}
        return {int(first): parse_set(text) for first, text in changes.items()}

    def final_values(self, name: str) -> Floats:
        """Return each seed's value of a field of summary.json, such as "regret"."""
        return np.array([seed[name] for seed in self.summary["seeds"]])

    def regret_columns(self) -> dict[str, Any]:
        """Return the mean final regret, its 95% interval and its caveats, as cells of a CSV row."""
        mean, ci95 = mean_and_half_width(self.final_values("regret"))
        notes = self.comparator_notes + ([] if self.exact else ["approximate"])
        best_set = ", ".join(notes) or "exact"
        cells = {"seeds": self.seeds, "final_regret": mean, "ci95": ci95, "best_set": best_set}
        return cells | ({"extra_queries": self.extra_queries} if self.extra_queries else {})

    def table(self) -> pa.Table:
        """Read the folder's whole regret.csv, together with the columns of any state.csv."""
        regrets = pa.Table.from_batches(read_batches(self.folder, self.summary, SCHEMA.names))
        if not self.state_columns:
            return regrets
        return join_columns(regrets, pa.Table.from_batches(read_state(self.folder, self.summary)))

    @property
    def last_round(self) -> Ints:
        """The horizon T as an array of one round, which can be passed to `curves`."""
        return np.array([self.settings["rounds"]])

    def rounds_for_plotting(self, points: int = CURVE_POINTS) -> Ints:
        """Return about `points` recorded rounds, spread to suit both linear and log axes."""
        recorded_rounds = [RecordedRounds.of(part.settings) for part in self.parts]
        sparsest = min(recorded_rounds, key=lambda recorded: recorded.rows)
        rows, early = sparsest.rows, np.arange(1, sparsest.early + 2)
        spread = [early, np.linspace(1, rows, points), np.geomspace(1, rows, points // 4)]
        row_indices = np.unique(np.concatenate(spread).round().astype(np.int64)) - 1
        return self.recorded(sparsest.rounds_of_rows(row_indices))

    def recorded(self, rounds: Ints) -> Ints:
        """Return those of the given rounds that were recorded for every seed, and any baseline."""
        for part in (*self.parts, *(self.baseline.parts if self.baseline else ())):
            rounds = rounds[RecordedRounds.of(part.settings).includes(rounds)]
        return rounds[rounds <= self.settings["rounds"]]

    def curves(self, columns: list[str], rounds: Ints | None = None) -> dict[str, Curve]:
        """Read these columns of regret.csv or state.csv, and return a curve for each.

        Only the given rounds, which must have been recorded, are held in memory. They default to
        `rounds_for_plotting()`. If the run has a baseline, the baseline's curves are subtracted.
        """
        rounds = self.rounds_for_plotting() if rounds is None else rounds
        row_of_seed = {seed: row for row, seed in enumerate(self.seed_numbers)}
        curves = {name: Curve(rounds, np.empty((self.seeds, len(rounds)))) for name in columns}
        for part in self.parts:
            rows = [row for row, seed in enumerate(part.seed_numbers) if seed in row_of_seed]
            target_rows = [row_of_seed.pop(part.seed_numbers[row]) for row in rows]
            for read, in_regret_csv in ((read_batches, True), (read_state, False)):
                names = [name for name in columns if (name in SCHEMA.names) == in_regret_csv]
                if names and rows:
                    batches = read(part.folder, part.summary, ["round", *names])
                    seeds_needed = rows[-1] + 1 if rows[-1] + 1 < part.seeds else None
                    arrays = _values_at_rounds(rounds, batches, seeds_needed)
                    for name, values in zip(names, arrays, strict=True):
                        curves[name].by_seed[target_rows] = values[rows]
        if self.baseline:
            for name, curve in self.baseline.curves(columns, rounds).items():
                curves[name].by_seed[:] -= curve.by_seed
        return curves


def describe_queries(count: int) -> str:
    """Return a phrase such as "+2 queries" for this many extra queries, or "" for none."""
    return f"+{count} {'query' if count == 1 else 'queries'}" if count else ""


def combine_seeds(parts: Sequence[Run], seeds: Collection[int]) -> Run:
    """Return one run with the given seeds, each taken from the first stored run that has it."""
    results: dict[int, dict[str, Any]] = {}
    needed = []
    for part in parts:
        if new_seeds := set(part.seed_numbers).intersection(seeds) - results.keys():
            results |= {r["seed"]: r for r in part.summary["seeds"] if r["seed"] in new_seeds}
            needed.append(part)
    first = needed[0]
    config = first.summary["config"] | {"seed": min(results), "repeats": len(results)}
    summary = first.summary | {"config": config, "seeds": [results[s] for s in sorted(results)]}
    return replace(first, summary=summary, source_runs=tuple(needed))


def _values_at_rounds(
    rounds: Ints, batches: Iterable[pa.RecordBatch], max_seeds: int | None
) -> Floats:
    """Return the batches' values in these rounds, as an array indexed by column, seed and round.

    The first column of each batch is the round, and is not returned. Reading stops after
    `max_seeds` seeds, unless that is None.
    """
    pieces, count = [], 0
    for batch in batches:
        keep = np.isin(np.from_dlpack(batch["round"]), rounds)
        pieces.append([_to_numpy(column)[keep] for column in batch.columns[1:]])
        count += int(keep.sum())
        if max_seeds and count >= max_seeds * len(rounds):
            count = max_seeds * len(rounds)
            break
    return np.hstack(pieces)[:, :count].reshape(len(pieces[0]), -1, len(rounds))


def _to_numpy(column: pa.Array) -> np.ndarray:
    """Convert an Arrow column to NumPy, importing pandas only if the column has empty cells."""
    return column.to_numpy(zero_copy_only=False) if column.null_count else np.from_dlpack(column)
