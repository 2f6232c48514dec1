"""A seed's random streams, and its losses as a sequence of blocks that can be replayed."""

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

# The order fixes every seed's results: add to the end only.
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

# A stream of up to this size is drawn once and kept. A longer one is drawn for each pass over it.
KEPT_NUMBERS = 2 * 10**6


def random_stream(seed: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[PURPOSES.index(purpose)]))


def seed_of(rng: np.random.Generator) -> int:
    return int(cast(Any, rng.bit_generator.seed_seq).entropy)


def restart_stream(rng: np.random.Generator, skipping: int = 0) -> np.random.Generator:
    """The same stream from its beginning, past that many uniform draws."""
    return np.random.Generator(
        np.random.PCG64(cast(Any, rng.bit_generator.seed_seq)).advance(skipping)
    )


def block_length(numbers_per_round: int) -> int:
    return max(1, min(LONGEST_BLOCK, NUMBERS_PER_BLOCK // numbers_per_round))


def round_blocks(last: int, length: int, first: int = 1) -> Iterator[Ints]:
    for start in range(first, last + 1, length):
        yield np.arange(start, min(start + length, last + 1))


@dataclass(frozen=True)
class LossSequence:
    adversary: Adversary
    horizon: int
    seed: int

    @functools.cached_property
    def whole(self) -> Floats | None:
        """Every round's data, if the run is short enough to keep it."""
        per_round = math.prod(self.adversary.losses().data.shape[1:])
        if self.horizon * per_round > KEPT_NUMBERS:
            return None
        rng = random_stream(self.seed, "losses")
        if self.horizon * self.adversary.work_per_round() <= KEPT_NUMBERS:  # which saves a copy
            return self.adversary.draw(np.arange(1, self.horizon + 1), rng)
        return np.concatenate([data for _, data in _draw(self.adversary, 1, self.horizon, rng)])

    def blocks(self, sets_per_round: int = 1) -> Iterator[tuple[Ints, Floats]]:
        return next(self.segments(self.horizon)).blocks(sets_per_round)

    def segments(self, length: int) -> Iterator["LossSegment"]:
        rng, whole = random_stream(self.seed, "losses"), self.whole
        for first in range(1, self.horizon + 1, length):
            last = min(first + length - 1, self.horizon)
            start = copy.deepcopy(rng) if whole is None else rng
            yield LossSegment(self.adversary, first, last, whole, start)
            if whole is None and last < self.horizon:
                deque(_draw(self.adversary, first, last, rng), maxlen=0)


class LossSegment(NamedTuple):
    """Consecutive rounds of a stream."""

    adversary: Adversary
    first: int
    last: int
    whole: Floats | None
    rng: np.random.Generator  # as it stands before the first round

    def blocks(self, sets_per_round: int = 1) -> Iterator[tuple[Ints, Floats]]:
        """Round numbers and their data, in pieces short enough to evaluate that many sets on."""
        length = min(block_length(sets_per_round), self.adversary.longest_block)
        if self.whole is not None:
            for rounds in round_blocks(self.last, length, self.first):
                yield rounds, self.whole[rounds[0] - 1 : rounds[-1]]
            return
        for rounds, data in _draw(self.adversary, self.first, self.last, copy.deepcopy(self.rng)):
            for i in range(0, len(rounds), length):
                yield rounds[i : i + length], data[i : i + length]


def _draw(
    adversary: Adversary, first: int, last: int, rng: np.random.Generator
) -> Iterator[tuple[Ints, Floats]]:
    for rounds in round_blocks(last, block_length(adversary.work_per_round()), first):
        yield rounds, adversary.draw(rounds, rng)
