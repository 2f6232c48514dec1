"""A seed's random streams, and its losses as a sequence of blocks that can be read repeatedly."""

import copy
import functools
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from nsm_bench.game.adversary import Adversary
from nsm_bench.support.arrays import Floats, Ints

# Each purpose has an independent random stream. Its position here determines its numbers, and so
# every seed's results: add to the end only.
PURPOSES = (
    "losses",
    "delays",
    "init",
    "sampling",
    "learner",
    "learner's globals",
    "delays' globals",
    "instance",
)

# Blocks this small stay in the processor's cache and keep memory flat.
NUMBERS_PER_BLOCK = 2**19
LONGEST_BLOCK = 2**14

# Loss data up to this size is drawn once and cached. Larger data is drawn again for each pass.
MAX_CACHED_NUMBERS = 2 * 10**6


def random_stream(seed: int, purpose: str) -> np.random.Generator:
    """Return a new generator for one of a seed's PURPOSES, independent of those for the others."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[PURPOSES.index(purpose)]))


def seed_of(rng: np.random.Generator) -> int:
    """Return the seed from which `random_stream` created this generator."""
    return int(cast(Any, rng.bit_generator.seed_seq).entropy)


def restart_stream(rng: np.random.Generator, skipping: int = 0) -> np.random.Generator:
    """Return a new generator for `rng`'s stream, with its first `skipping` uniforms skipped."""
    bit_generator = np.random.PCG64(cast(Any, rng.bit_generator.seed_seq))
    return np.random.Generator(bit_generator.advance(skipping))


def block_length(numbers_per_round: int) -> int:
    """Return how many rounds a block should have if each round takes this many numbers."""
    return max(1, min(LONGEST_BLOCK, NUMBERS_PER_BLOCK // numbers_per_round))


def round_blocks(last: int, length: int, first: int = 1) -> Iterator[Ints]:
    """Yield the round numbers from `first` to `last` inclusive, in arrays of up to `length`."""
    for start in range(first, last + 1, length):
        yield np.arange(start, min(start + length, last + 1))


@dataclass(frozen=True)
class LossSequence:
    """One seed's losses in rounds 1 to `horizon`. Every pass over them gives the same data."""

    adversary: Adversary
    horizon: int
    seed: int

    @functools.cached_property
    def cached_data(self) -> Floats | None:
        """The data of every round, or None if it is too large to hold in memory."""
        per_round = math.prod(self.adversary.losses().data.shape[1:])
        if self.horizon * per_round > MAX_CACHED_NUMBERS:
            return None
        rng = random_stream(self.seed, "losses")
        if self.horizon * self.adversary.work_per_round() <= MAX_CACHED_NUMBERS:
            return self.adversary.draw(np.arange(1, self.horizon + 1), rng)  # one draw saves a copy
        blocks = _draw_blocks(self.adversary, 1, self.horizon, rng)
        return np.concatenate([data for _, data in blocks])

    def blocks(self, sets_per_round: int = 1) -> Iterator[tuple[Ints, Floats]]:
        """Yield the round numbers and the data of each block; see `LossSegment.blocks`."""
        return next(self.segments(self.horizon)).blocks(sets_per_round)

    def segments(self, length: int) -> Iterator["LossSegment"]:
        """Split the sequence into segments of `length` rounds. The last one may be shorter."""
        rng, cached_data = random_stream(self.seed, "losses"), self.cached_data
        for first in range(1, self.horizon + 1, length):
            last = min(first + length - 1, self.horizon)
            start = copy.deepcopy(rng) if cached_data is None else rng
            yield LossSegment(self.adversary, first, last, self.horizon, cached_data, start)
            if cached_data is None and last < self.horizon:
                deque(_draw_blocks(self.adversary, first, last, rng), maxlen=0)  # only advances rng


class LossSegment(NamedTuple):
    """The rounds from `first` to `last` of a `LossSequence`, which can be read repeatedly."""

    adversary: Adversary
    first: int
    last: int
    horizon: int  # of the whole sequence, like `cached_data`
    cached_data: Floats | None
    rng: np.random.Generator  # in its state before round `first`

    def blocks(self, sets_per_round: int = 1) -> Iterator[tuple[Ints, Floats]]:
        """Yield the round numbers and the data of each block.

        A block is short enough for a table with `sets_per_round` values per round to stay small.
        """
        length = min(block_length(sets_per_round), self.adversary.longest_block)
        if self.cached_data is not None:
            for rounds in round_blocks(self.last, length, self.first):
                yield rounds, self.cached_data[rounds[0] - 1 : rounds[-1]]
            return
        rng = copy.deepcopy(self.rng)
        for rounds, data in _draw_blocks(self.adversary, self.first, self.last, rng):
            for i in range(0, len(rounds), length):
                yield rounds[i : i + length], data[i : i + length]


def _draw_blocks(
    adversary: Adversary, first: int, last: int, rng: np.random.Generator
) -> Iterator[tuple[Ints, Floats]]:
    """Draw the rounds from `first` to `last`, and yield each block's round numbers and data."""
    for rounds in round_blocks(last, block_length(adversary.work_per_round()), first):
        yield rounds, adversary.draw(rounds, rng)
