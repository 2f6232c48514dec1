"""The built-in delay schedules."""

import numpy as np

from nsm_bench.errors import InputError
from nsm_bench.game.schedule import NEVER, Schedule, floor_power
from nsm_bench.readers.source import TableSource
from nsm_bench.readers.table import TableRequest, format_names
from nsm_bench.support.arrays import Ints
from nsm_bench.support.keys.kinds import NAME, key, number
from nsm_bench.support.keys.limits import MAX_DELAY


class Constant(Schedule):
    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        return np.full(len(rounds), delay)


class Uniform(Schedule):
    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        return (rng.random(len(rounds)) * (delay + 1)).astype(np.int64)


class Polynomial(Schedule):
    gamma: float = key("d_t = ⌊t^gamma⌋", number(0, 1, "[)"))

    @property
    def growth(self) -> float:
        return self.gamma

    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        return floor_power(rounds, self.gamma).astype(np.int64)

    def ignored_keys(self) -> set[str]:
        return {"delay"}


class HeavyTail(Schedule):
    """A Lomax (shifted Pareto) draw, rounded at random so that the mean stays `delay`."""

    tail: float = key("P(d > x) falls like x^−tail", number(1, 100, "(]"))

    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        quantile, rounding = rng.random((len(rounds), 2)).T
        draw = delay * (self.tail - 1) * ((1 - quantile) ** (-1 / self.tail) - 1)
        return np.minimum(draw + rounding, MAX_DELAY).astype(np.int64)


class BySize(Schedule):
    """Larger sets take longer to be heard of: d_t = ⌊delay·|S|/n⌋."""

    is_triggered = True

    def after_play(self, n: int, delay: int, rng: np.random.Generator) -> Ints:
        return delay * np.arange(n + 1) // n


class Trace(TableSource, Schedule):
    group = "schedule"
    example = "flight_delays.csv"

    column: str | None = key("the column of delays; null is the only numeric one", NAME)
    sent: str | None = key("in a log with a row for each round, the column of when it began", NAME)
    received: str | None = key("the column of when its feedback came; empty is never", NAME)

    def __post_init__(self) -> None:
        super().__post_init__()
        if bool(self.sent) != bool(self.received) or (self.sent and self.column):
            raise InputError("Give schedule.sent and schedule.received, or else schedule.column.")
        table = self.table()
        if len(table.names) > 1:
            raise InputError(
                f"{self.file} has several numeric columns ({format_names(table.names)}); "
                "choose one with schedule.column, or name schedule.sent and schedule.received."
            )
        trace = table.values
        wrong = (trace < 0) | (trace > MAX_DELAY) | (trace != np.floor(trace))
        if wrong.any() and not self.sent:
            row = int(np.argmax(wrong))
            raise InputError(
                f"{table.place(row, 0)}: a delay must be a whole number "
                f"from 0 to {MAX_DELAY:,}, not {trace[row, 0]:g}."
            )

    def request(self) -> TableRequest:
        named = ("schedule.column", self.column) if self.column else None
        times = (self.sent, self.received) if self.sent and self.received else None
        return super().request()._replace(named_column=named, one_column=True, times=times)

    def used_columns(self) -> dict[str, str]:
        return {"delays": self.table().names[0]}

    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        trace = self.table().values
        return np.minimum(trace[(rounds - 1) % len(trace), 0], NEVER).astype(np.int64)

    def ignored_keys(self) -> set[str]:
        return {"delay"}
