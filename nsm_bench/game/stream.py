"""A seed's random streams, and its losses as a sequence of blocks that can be replayed."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from nsm_bench.arrays import Floats, Ints
from nsm_bench.game.adversary import Adversary

# The order fixes every seed's results: add to the end only.
PURPOSES = ("losses", "delays", "init", "sampling", "learner")

# Blocks this small stay in the processor's cache and keep memory flat.
NUMBERS_PER_BLOCK = 2**17
LONGEST_BLOCK = 4096

# Short runs keep their losses, so the jobs of a sweep draw them once.
KEPT_NUMBERS = 2 * 10**6
KEPT_STREAMS = 10


def generator(seed: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[PURPOSES.index(purpose)]))


def block_length(numbers_per_round: int) -> int:
    return max(1, min(LONGEST_BLOCK, NUMBERS_PER_BLOCK // numbers_per_round))


def round_blocks(horizon: int, length: int) -> Iterator[Ints]:
    for first in range(1, horizon + 1, length):
        yield np.arange(first, min(first + length, horizon + 1))


@dataclass(frozen=True)
class Stream:
    adversary: Adversary
    horizon: int
    seed: int

    def blocks(self, sets_per_round: int = 1) -> Iterator[tuple[Ints, Floats]]:
        """Round numbers and their data, in pieces short enough to evaluate that many sets on."""
        short = self.horizon * self.adversary.work_per_round() <= KEPT_NUMBERS
        length = block_length(sets_per_round)
        for rounds, data in _kept(self) if short else _draw(self):
            for i in range(0, len(rounds), length):
                yield rounds[i : i + length], data[i : i + length]


def _draw(stream: Stream) -> Iterator[tuple[Ints, Floats]]:
    rng = generator(stream.seed, "losses")
    for rounds in round_blocks(stream.horizon, block_length(stream.adversary.work_per_round())):
        yield rounds, stream.adversary.draw(rounds, rng)


@functools.lru_cache(maxsize=KEPT_STREAMS)
def _kept(stream: Stream) -> Iterable[tuple[Ints, Floats]]:
    return list(_draw(stream))
