"""The instance behind the lower bounds: each element costs +1 or −1 on the toss of a coin.

If a toss lasts for a block of B rounds and feedback takes B − 1, nothing heard is of any use, and
every learner's expected regret is about 0.4·n·√(BT). With only k elements active, n becomes √(kn).
"""

import functools

import numpy as np

from nsm_bench.adversaries.modular import Modular
from nsm_bench.errors import InputError
from nsm_bench.game.loss_sequence import restart_stream
from nsm_bench.game.schedule import floor_power
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import either, integer, key, number, one_of
from nsm_bench.support.keys.limits import MAX_N, MAX_ROUNDS


class RandomSigns(Modular):
    block: int = key("rounds for which each draw of the signs lasts", integer(1, MAX_ROUNDS))
    gamma: float = key(
        "if not 0, a block that starts in round t lasts ⌊t^gamma⌋ longer", number(0, 1, "[)")
    )

    active: int | str = key(
        "how many elements, drawn anew for each block, have a price",
        either(one_of("all"), integer(1, MAX_N)),
        if_absent="all",
    )

    def __post_init__(self) -> None:
        if not isinstance(self.active, str) and self.active > self.n:
            raise InputError(
                f"adversary.active={self.active} is not allowed: at most adversary.n={self.n}."
            )

    def prices(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        blocks = self._blocks(rounds)
        first, last = int(blocks[0]), int(blocks[-1])
        tosses = restart_stream(rng, first * self.n).random((last - first + 1, self.n))
        prices = np.where(tosses < 0.5, -1.0, 1.0)
        if not isinstance(self.active, str):  # a toss's later digits say nothing of its sign
            idle = np.argsort(tosses % 0.5, axis=1)[:, self.active :]
            np.put_along_axis(prices, idle, 0.0, axis=1)
        return prices[blocks - first]

    def makes_learning_impossible(self, rounds: Ints, delays: Ints) -> bool:
        """Each round's signs are gone before its feedback can be used."""
        usable_from = np.minimum(rounds + delays + 1, rounds[-1] + 1)
        is_stale = self._blocks(usable_from) > self._blocks(rounds)
        return bool(np.all(is_stale | (usable_from > rounds[-1])))

    def _blocks(self, rounds: Ints) -> Ints:
        if not self.gamma:
            return (rounds - 1) // self.block
        starts = block_starts(self.block, self.gamma, 1 << int(rounds.max()).bit_length())
        return np.searchsorted(starts, rounds, "right") - 1


@functools.lru_cache(maxsize=32)
def block_starts(block: int, gamma: float, up_to: int) -> Ints:
    starts = [1]
    while starts[-1] <= up_to:
        starts.append(starts[-1] + block + (int(floor_power(starts[-1], gamma)) if gamma else 0))
    return np.array(starts)
