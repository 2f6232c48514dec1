"""The loss behind the lower bounds: each element costs +1 or −1 on the toss of a coin."""

import functools

import numpy as np

from nsm_bench.adversaries.graph_cut import Modular
from nsm_bench.game.loss_sequence import restart_stream
from nsm_bench.game.schedule import floor_power
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import either, integer, key, number, one_of
from nsm_bench.support.keys.limits import MAX_N, MAX_ROUNDS


class RandomSigns(Modular):
    """The modular loss f_t(S) = Σ_{i ∈ S} σ_t(i), with independent uniform signs σ_t(i) = ±1.

    The signs are drawn once for each block of B rounds. (These blocks are unrelated to those of the
    loop.) Under a delay of B − 1 or more, feedback describes only signs that no longer apply, and
    every learner's expected regret is about 0.4·n·√(BT). With k active elements, n becomes √(kn).
    This is the standard construction for lower bounds in online learning.

    Parameters
    ----------
    n : int
        The size of the ground set.
    block : int
        B, the number of rounds for which each draw of the signs lasts.
    gamma : float
        If not 0, a block that starts in round t lasts ⌊t^gamma⌋ rounds longer.
    active : int or "all"
        How many elements, drawn anew for each block, have a nonzero price.
    """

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
        if not isinstance(self.active, str):
            self.check_at_most_n("active", self.active)

    def prices(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        blocks = self._block_indices(rounds)
        first, last = int(blocks[0]), int(blocks[-1])
        tosses = restart_stream(rng, first * self.n).random((last - first + 1, self.n))
        prices = np.where(tosses < 0.5, -1.0, 1.0)
        if not isinstance(self.active, str):  # tosses % 0.5 is independent of the signs
            inactive = np.argsort(tosses % 0.5, axis=1)[:, self.active :]
            np.put_along_axis(prices, inactive, 0.0, axis=1)
        return prices[blocks - first]

    def makes_learning_impossible(self, rounds: Ints, delays: Ints) -> bool:
        """Return whether every round's signs are redrawn before its feedback can be used."""
        usable_from = np.minimum(rounds + delays + 1, rounds[-1] + 1)
        is_stale = self._block_indices(usable_from) > self._block_indices(rounds)
        return bool(np.all(is_stale | (usable_from > rounds[-1])))

    def _block_indices(self, rounds: Ints) -> Ints:
        """Return the index, from 0, of the block of signs to which each round belongs."""
        if not self.gamma:
            return (rounds - 1) // self.block
        starts = block_starts(self.block, self.gamma, 1 << int(rounds.max()).bit_length())
        return np.searchsorted(starts, rounds, "right") - 1


@functools.lru_cache(maxsize=32)
def block_starts(block: int, gamma: float, up_to: int) -> Ints:
    """Return the first round of each block of signs, until one starts after round `up_to`."""
    starts = [1]
    while starts[-1] <= up_to:
        starts.append(starts[-1] + block + (int(floor_power(starts[-1], gamma)) if gamma else 0))
    return np.array(starts)
