"""The built-in delay schedules. Feedback on round t arrives at the end of round t + d_t.

`delay` is the top-level config key of that name. The schedules' defaults are in conf/schedule.
"""

import numpy as np

from nsm_bench.errors import InputError
from nsm_bench.game.schedule import NEVER, Schedule, floor_power
from nsm_bench.readers.source import TableSource
from nsm_bench.readers.table import TableRequest, format_names
from nsm_bench.support.arrays import Ints
from nsm_bench.support.keys.kinds import NAME, key, number
from nsm_bench.support.keys.limits import MAX_DELAY


class Constant(Schedule):
    """d_t = delay in every round, as in the paper's experiments (Section 6)."""

    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        return np.full(len(rounds), delay)


class Uniform(Schedule):
    """d_t is drawn independently and uniformly from {0, …, delay}.

    The paper describes its experiments' delay both as constant and as a maximum. This schedule is
    the second reading.
    """

    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        return (rng.random(len(rounds)) * (delay + 1)).astype(np.int64)


class Polynomial(Schedule):
    """d_t = ⌊t^gamma⌋: unbounded delays, as the paper's analysis allows (Section 5).

    Parameters
    ----------
    gamma : float
        The exponent, at least 0 and less than 1. The key `delay` has no effect.
    """

    gamma: float = key("d_t = ⌊t^gamma⌋", number(0, 1, "[)"))

    @property
    def growth(self) -> float:  # type: ignore[override]
        return self.gamma

    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        return floor_power(rounds, self.gamma).astype(np.int64)

    def ignored_keys(self) -> set[str]:
        return {"delay"}


class HeavyTail(Schedule):
    """d_t is an independent Lomax (shifted Pareto) draw with mean `delay`.

    The draw is delay·(tail − 1)·(U^(−1/tail) − 1) for a uniform U. It is rounded up or down at
    random, which preserves the mean, and is capped at MAX_DELAY.

    Parameters
    ----------
    tail : float
        The tail index, greater than 1: P(d_t > x) falls like x^−tail.
    """

    tail: float = key("P(d > x) falls like x^−tail", number(1, 100, "(]"))

    def delays(self, rounds: Ints, delay: int, rng: np.random.Generator) -> Ints:
        quantile, rounding = rng.random((len(rounds), 2)).T
        draw = delay * (self.tail - 1) * ((1 - quantile) ** (-1 / self.tail) - 1)
        return np.minimum(draw + rounding, MAX_DELAY).astype(np.int64)


class BySize(Schedule):
    """d_t = ⌊delay·|S|/n⌋ for the set S played in round t, so larger sets wait longer."""

    is_triggered = True

    def after_play(self, n: int, delay: int, rng: np.random.Generator) -> Ints:
        return delay * np.arange(n + 1) // n


class Trace(TableSource, Schedule):
    """d_t is read from row t of a table, which is repeated if it is shorter than the run.

    The key `delay` has no effect. `TableSource` declares the keys that name the table and say how
    to read it.

    Parameters
    ----------
    column : str or None
        The column of delays, in rounds; by default, the only numeric column.
    sent, received : str or None
        Instead of `column`, two columns of times in a log with a row for each round. d_t is then
        the number of later rows that were sent by the time row t was received. If `received` is
        empty, the feedback never arrives.
    """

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
        invalid = (trace < 0) | (trace > MAX_DELAY) | (trace != np.floor(trace))
        if invalid.any() and not self.sent:
            row = int(np.argmax(invalid))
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
