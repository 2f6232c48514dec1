"""Calls a custom loss, validates and caches its values, and checks that they are repeatable."""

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

RoundKey = tuple[int, int]  # t, and its seed
CostAndGain = tuple[float, float]

CACHE_BYTES = 10**8
LARGE_BATCH = 64  # above this many sets, calling a vectorised loss is faster than the cache
SPOT_CHECK_SETS = 4  # sets, in each round that is checked
TOLERANCE = 1e-5  # single precision may round differently in batches of different sizes
CONSISTENCY_ADVICE = (
    "A loss must depend only on its arguments: for randomness add a parameter `seed`, "
    "and to react to the learner's plays add a parameter `history`."
)


class LossOracle:
    """A caching wrapper around a user's loss `f(t, S)`.

    A `vectorized` loss takes a Boolean matrix with a row for each set. `history_before(t)` gives
    the history for a loss that reacts. Internally, the key of a set is the bytes of its Boolean
    row.
    """

    def __init__(
        self,
        f: Callable[..., Any],
        takes_seed: bool,
        vectorized: bool,
        history_before: Callable[[int], HistoryView] | None = None,
    ) -> None:
        self._history_before = history_before
        self._f, self._takes_seed, self._vectorized = f, takes_seed, vectorized
        self._cache: OrderedDict[RoundKey, dict[bytes, CostAndGain]] = OrderedDict()
        self._cached_count = 0
        self._spot_checks: dict[RoundKey, dict[bytes, CostAndGain]] = {}

    def tabulate(self, rounds: list[RoundKey], sets: Bools) -> tuple[Floats, Floats]:
        """Return the costs and the gains, each with a row per round and a column per set."""
        if not self._vectorized:
            both = np.array([self.evaluate(*round_key, sets) for round_key in rounds])
            return both[..., 0], both[..., 1]
        rounds = [(t, seed if self._takes_seed else 0) for t, seed in rounds]
        costs, gains = self._call_vectorized(rounds, sets)
        for round_key, cost, gain in zip(rounds, costs[:, -1], gains[:, -1], strict=True):
            if round_key[0].bit_count() == 1:
                self._record_spot_checks(round_key, {sets[-1].tobytes(): (cost, gain)})
        return costs, gains

    def evaluate(self, t: int, seed: int, sets: Bools) -> Floats | list[CostAndGain]:
        """Return the cost and gain of each row of `sets` in round t, from the cache if possible."""
        round_key, (count, n) = (t, seed if self._takes_seed else 0), sets.shape
        if self._vectorized and count > LARGE_BATCH:
            return np.concatenate(self.tabulate([round_key], sets)).T
        raw, cached = sets.tobytes(), self._cache.setdefault(round_key, {})
        keys = [raw[i : i + n] for i in range(0, count * n, n)]
        if new := [key for key in keys if key not in cached]:
            cached.update(zip(new, self._call_loss(round_key, new), strict=True))
            self._cached_count += len(new)
            while self._cached_count * (n + 200) > CACHE_BYTES:  # with Python's overhead per set
                self._cached_count -= len(self._cache.popitem(last=False)[1])
        if t.bit_count() <= 1:
            latest = {key: cached[key] for key in keys[-SPOT_CHECK_SETS:]}
            self._record_spot_checks(round_key, latest)
        return [cached[key] for key in keys]

    def check_repeatability(self) -> None:
        """Evaluate the recorded spot checks again, and raise InputError if a value has changed."""
        checks = [(at, *item) for at, seen in self._spot_checks.items() for item in seen.items()]
        scale = max((max(map(abs, pair)) for *_, pair in checks), default=0)
        for round_key, key, old in checks:
            (new,) = self._call_loss(round_key, [key])
            if max(abs(new[0] - old[0]), abs(new[1] - old[1])) > TOLERANCE * scale:
                raise InputError(
                    f"The loss gave two answers for {_format_key(key)} in round {round_key[0]}: "
                    f"{old[0] - old[1]:.6g}, then {new[0] - new[1]:.6g}. {CONSISTENCY_ADVICE}"
                )

    def _record_spot_checks(self, round_key: RoundKey, latest: dict[bytes, CostAndGain]) -> None:
        """Record a few values for `check_repeatability`, if the round is 1, 2, 4, 8, and so on.

        Only the latest sets of the latest seed are retained: those that were played and compared.
        """
        t = round_key[0]
        if t.bit_count() > 1:
            return
        if round_key not in self._spot_checks:
            if t == 8:  # check early, before the search for S* takes hours
                self.check_repeatability()
            self._spot_checks = {k: v for k, v in self._spot_checks.items() if k[0] != t}
        earlier = {k: v for k, v in self._spot_checks.get(round_key, {}).items() if k not in latest}
        self._spot_checks[round_key] = dict(list((earlier | latest).items())[-SPOT_CHECK_SETS:])

    def _call_loss(self, round_key: RoundKey, keys: list[bytes]) -> list[CostAndGain]:
        """Call the user's loss on the sets with these keys, bypassing the cache."""
        if self._vectorized:
            sets = np.frombuffer(bytearray().join(keys), dtype=bool).reshape(len(keys), -1)
            return np.concatenate(self._call_vectorized([round_key], sets)).T.tolist()
        t, f = round_key[0], functools.partial(self._f, **self._keywords(round_key))
        return [_as_cost_and_gain(f(t, set_from_mask(key)), t, key) for key in keys]

    def _keywords(self, round_key: RoundKey) -> dict[str, Any]:
        """Return the arguments `seed` and `history` for a round, as far as the loss takes them."""
        keywords: dict[str, Any] = {"seed": round_key[1]} if self._takes_seed else {}
        if self._history_before:
            keywords["history"] = self._history_before(round_key[0])
        return keywords

    def _call_vectorized(self, rounds: list[RoundKey], sets: Bools) -> tuple[Floats, Floats]:
        """Call a vectorised loss once for each round, and return the tables of costs and gains."""
        (costs, gains), count = np.zeros((2, len(rounds), len(sets))), len(sets)
        is_a_pair = np.zeros(len(rounds), dtype=bool)
        for i, round_key in enumerate(rounds):
            value = self._f(round_key[0], sets.copy(), **self._keywords(round_key))
            if isinstance(value, tuple) and len(value) == 2:
                is_a_pair[i], gains[i], value = True, _as_loss_array(value[1], count), value[0]
            costs[i] = _as_loss_array(value, count)
        if not np.isfinite(costs.sum() + gains.sum()):
            for i, k in np.argwhere(~np.isfinite(costs - gains))[:1]:
                # This raises the error that names the first such set and its round.
                _as_cost_and_gain(float(costs[i, k] - gains[i, k]), rounds[i][0], sets[k].tobytes())
        # A single number is a cost if it is positive, and otherwise a gain.
        single: Any = ~is_a_pair[:, None] if is_a_pair.any() else True
        np.maximum(-costs, 0.0, out=gains, where=single)
        np.maximum(costs, 0.0, out=costs, where=single)
        return costs, gains


def _as_loss_array(value: Any, count: int) -> np.ndarray:
    """Return a vectorised loss's result as an array of `count` numbers, or raise InputError."""
    column = value if type(value) is np.ndarray else np.asarray(to_python_value(value))
    if column.shape != (count,) or column.dtype.kind not in "fiub":
        raise InputError(
            f"A vectorised loss must return a number for each of its {count} sets, or "
            f"a pair of such arrays, not {column.dtype} of shape {column.shape}."
        )
    return column


def _as_cost_and_gain(value: Any, t: int, key: bytes) -> CostAndGain:
    """Return a loss's result as (cost, gain), or raise InputError naming round t and the set.

    A single number is a cost if it is positive, and otherwise a gain.
    """
    if (number := as_number(value)) is not None:
        return (number, 0.0) if number > 0 else (0.0, abs(number))
    if isinstance(value, tuple) and len(value) == 2:
        cost, gain = map(as_number, value)
        if cost is not None and gain is not None:
            return cost, gain
    raise InputError(
        f"The loss of {_format_key(key)} in round {t} is {value!r}, "
        "but must be a finite number or a pair (cost, gain)."
    )


def _format_key(key: bytes) -> str:
    return format_set(sorted(set_from_mask(key)))
