"""Calls a user's loss, checks and remembers its answers, and repeats a few as a spot check."""

import functools
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np

from nsm_bench.custom.values import as_number, to_python_value
from nsm_bench.errors import InputError
from nsm_bench.game.views import HistoryView, set_from_mask
from nsm_bench.support.arrays import Bools, Floats
from nsm_bench.support.keys.settings import format_set

Round = tuple[int, int]  # t, and its seed
Answer = tuple[float, float]  # cost and gain

MEMO_BYTES = 10**8
LARGE_BATCH = 64  # a vectorised loss answers this many sets sooner than they can be looked up
WITNESSES = 4  # sets, in each round that is checked
TOLERANCE = 1e-5  # single precision may round differently in batches of different sizes
ADVICE = (
    "A loss must depend only on its arguments: for randomness add a parameter `seed`, "
    "and to react to the learner's plays add a parameter `history`."
)


class Oracle:
    """A set is passed around as the bytes of its Boolean row."""

    def __init__(
        self,
        f: Callable[..., Any],
        takes_seed: bool,
        vectorized: bool,
        past: Callable[[int], HistoryView] | None = None,
    ) -> None:
        """`past` gives the history before a round, for a loss that reacts."""
        self._past = past
        self._f, self._takes_seed, self._vectorized = f, takes_seed, vectorized
        self._memo: OrderedDict[Round, dict[bytes, Answer]] = OrderedDict()
        self._remembered = 0
        self._witnesses: dict[Round, dict[bytes, Answer]] = {}

    def table(self, rounds: list[Round], sets: Bools) -> tuple[Floats, Floats]:
        """Costs and gains, with a row for each round and a column for each set."""
        if not self._vectorized:
            both = np.array([self.answers(*when, sets) for when in rounds])
            return both[..., 0], both[..., 1]
        rounds = [(t, seed if self._takes_seed else 0) for t, seed in rounds]
        costs, gains = self._ask_together(rounds, sets)
        for when, cost, gain in zip(rounds, costs[:, -1], gains[:, -1], strict=True):
            if when[0].bit_count() == 1:
                self._witness(when, {sets[-1].tobytes(): (cost, gain)})
        return costs, gains

    def answers(self, t: int, seed: int, sets: Bools) -> Floats | list[Answer]:
        """A cost and a gain for each row."""
        when, (count, n) = (t, seed if self._takes_seed else 0), sets.shape
        if self._vectorized and count > LARGE_BATCH:
            return np.concatenate(self.table([when], sets)).T
        raw, memo = sets.tobytes(), self._memo.setdefault(when, {})
        keys = [raw[i : i + n] for i in range(0, count * n, n)]
        if new := [key for key in keys if key not in memo]:
            memo.update(zip(new, self._ask(when, new), strict=True))
            self._remembered += len(new)
            while self._remembered * (n + 200) > MEMO_BYTES:
                self._remembered -= len(self._memo.popitem(last=False)[1])
        if t.bit_count() <= 1:
            self._witness(when, {key: memo[key] for key in keys[-WITNESSES:]})
        return [memo[key] for key in keys]

    def cross_examine(self) -> None:
        """Ask a few old questions again."""
        asked = [(when, *pair) for when, own in self._witnesses.items() for pair in own.items()]
        scale = max((max(map(abs, answer)) for *_, answer in asked), default=0)
        for when, key, old in asked:
            (new,) = self._ask(when, [key])
            if max(abs(new[0] - old[0]), abs(new[1] - old[1])) > TOLERANCE * scale:
                raise InputError(
                    f"The loss gave two answers for {_text(key)} in round {when[0]}: "
                    f"{old[0] - old[1]:.6g}, then {new[0] - new[1]:.6g}. {ADVICE}"
                )

    def _witness(self, when: Round, answers: dict[bytes, Answer]) -> None:
        """In this seed's rounds 1, 2, 4, …, keep the latest sets: those played and compared."""
        t = when[0]
        if t.bit_count() > 1:
            return
        if when not in self._witnesses:
            if t == 8:  # early, before hours go into S*
                self.cross_examine()
            self._witnesses = {old: seen for old, seen in self._witnesses.items() if old[0] != t}
        earlier = {k: v for k, v in self._witnesses.get(when, {}).items() if k not in answers}
        self._witnesses[when] = dict(list((earlier | answers).items())[-WITNESSES:])

    def _ask(self, when: Round, keys: list[bytes]) -> list[Answer]:
        if self._vectorized:
            sets = np.frombuffer(bytearray().join(keys), dtype=bool).reshape(len(keys), -1)
            return np.concatenate(self._ask_together([when], sets)).T.tolist()
        t, f = when[0], functools.partial(self._f, **self._keywords(when))
        return [_answer(f(t, set_from_mask(key)), t, key) for key in keys]

    def _keywords(self, when: Round) -> dict[str, Any]:
        keywords: dict[str, Any] = {"seed": when[1]} if self._takes_seed else {}
        return keywords | {"history": self._past(when[0])} if self._past else keywords

    def _ask_together(self, rounds: list[Round], sets: Bools) -> tuple[Floats, Floats]:
        (costs, gains), count = np.zeros((2, len(rounds), len(sets))), len(sets)
        is_a_pair = np.zeros(len(rounds), dtype=bool)
        for i, when in enumerate(rounds):
            value = self._f(when[0], sets.copy(), **self._keywords(when))
            if isinstance(value, tuple) and len(value) == 2:
                is_a_pair[i], gains[i], value = True, _column(value[1], count), value[0]
            costs[i] = _column(value, count)
        if not np.isfinite(costs.sum() + gains.sum()):
            for i, k in np.argwhere(~np.isfinite(costs - gains))[:1]:
                _answer(float(costs[i, k] - gains[i, k]), rounds[i][0], sets[k].tobytes())
        # A single number is a cost if it is positive, and otherwise a gain.
        single: Any = ~is_a_pair[:, None] if is_a_pair.any() else True
        np.maximum(-costs, 0.0, out=gains, where=single)
        np.maximum(costs, 0.0, out=costs, where=single)
        return costs, gains


def _column(value: Any, count: int) -> np.ndarray:
    column = value if type(value) is np.ndarray else np.asarray(to_python_value(value))
    if column.shape != (count,) or column.dtype.kind not in "fiub":
        raise InputError(
            f"A vectorised loss must return a number for each of its {count} sets, or "
            f"a pair of such arrays, not {column.dtype} of shape {column.shape}."
        )
    return column


def _answer(value: Any, t: int, key: bytes) -> Answer:
    if (number := as_number(value)) is not None:
        return (number, 0.0) if number > 0 else (0.0, abs(number))
    if isinstance(value, tuple) and len(value) == 2:
        cost, gain = map(as_number, value)
        if cost is not None and gain is not None:
            return cost, gain
    raise InputError(
        f"The loss of {_text(key)} in round {t} is {value!r}, "
        "but must be a finite number or a pair (cost, gain)."
    )


def _text(key: bytes) -> str:
    return format_set(sorted(set_from_mask(key)))
