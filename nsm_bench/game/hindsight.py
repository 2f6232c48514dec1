"""What is known only from all the rounds together: S*, L, and measured α and β."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.errors import InputError
from nsm_bench.game import best_set
from nsm_bench.game.curvature import least_alpha, least_beta
from nsm_bench.game.stream import Stream
from nsm_bench.game.walk import Walk, all_subsets, bit_masks, chain, tabulate

# Called with the number of rounds just played, and a note on any other work in hand.
Progress = Callable[[int, str], None]

REMEMBERED = 1000


class Hindsight(NamedTuple):
    best_set: best_set.Set
    exact: bool
    lipschitz: float


_known: dict[tuple[Stream, int], Hindsight] = {}


def hindsight(stream: Stream, exact_up_to: int, progress: Progress) -> Hindsight:
    """Remembered, because the jobs of a sweep mostly face the same losses."""
    if (stream, exact_up_to) not in _known:
        if len(_known) >= REMEMBERED:
            _known.clear()
        _known[stream, exact_up_to] = _look_back(stream, exact_up_to, progress)
    return _known[stream, exact_up_to]


def measure_alpha(stream: Stream, progress: Progress) -> float:
    alpha = min(least_alpha(costs) for costs, _ in _full_tables(stream, "α", progress))
    if alpha == 0:
        raise InputError("alpha=measure found α = 0, for which (α, β)-regret is undefined.")
    return alpha


def measure_beta(stream: Stream, progress: Progress) -> float:
    return min(least_beta(gains) for _, gains in _full_tables(stream, "β", progress))


def _look_back(stream: Stream, exact_up_to: int, progress: Progress) -> Hindsight:
    adversary, n = stream.adversary, stream.adversary.size
    lipschitz = most_gain = 0.0
    for costs, gains in _tables(stream, chain(range(n)), "finding L", progress):
        # This is cost(all) + gain(all) when both start at 0 and never fall.
        variation = np.abs(np.diff([costs, gains], prepend=0.0)).sum(axis=(0, 2))
        lipschitz = max(lipschitz, float(variation.max()))
        most_gain += float(gains[:, -1].sum())

    summed = None
    if adversary.additive:
        summed = np.asarray(sum(data.sum(axis=0) for _, data in stream.blocks()))

    def totals(walk: Walk) -> Floats:
        if summed is None:
            tables = _tables(stream, walk, "finding S*", progress)
        else:
            tables = iter([tabulate(adversary.losses(), summed[None], walk)])
        return np.asarray(sum((costs - gains).sum(axis=0) for costs, gains in tables))

    best = None if summed is None else adversary.best_of_sum(summed)
    if (by_length := adversary.interval_costs()) is not None:
        best = best_set.among_intervals(totals, stream.horizon * by_length, most_gain)
    exact = best is not None or n <= exact_up_to
    if best is None:
        best = (best_set.by_enumeration if exact else best_set.approximately)(totals, n)
    return Hindsight(best, exact, lipschitz or 1.0)


def _tables(
    stream: Stream, walk: Walk, task: str, progress: Progress
) -> Iterator[tuple[Floats, Floats]]:
    losses = stream.adversary.losses()
    for rounds, data in stream.blocks(len(walk.sizes)):
        yield tabulate(losses, data, walk)
        progress(0, f"{task}: {rounds[-1] / stream.horizon:.0%}")


def _full_tables(
    stream: Stream, symbol: str, progress: Progress
) -> Iterator[tuple[Floats, Floats]]:
    walk = all_subsets(stream.adversary.size)
    by_mask = np.argsort(bit_masks(walk))
    for costs, gains in _tables(stream, walk, f"measuring {symbol}", progress):
        yield costs[:, by_mask], gains[:, by_mask]
