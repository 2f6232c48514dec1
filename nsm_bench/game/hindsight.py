"""What is known only from all the rounds together: the comparator, L, and measured α and β."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from nsm_bench.errors import InputError
from nsm_bench.game.loss_sequence import LossSegment, LossSequence
from nsm_bench.game.sets import best_set
from nsm_bench.game.sets.best_set import Set
from nsm_bench.game.sets.curvature import exact_alpha, exact_beta
from nsm_bench.game.sets.walk import Walk, all_subsets, chain, masks_of_all_subsets
from nsm_bench.support.arrays import Floats

# Called with the number of rounds just played, and a note on any other work in hand.
ProgressCallback = Callable[[int, str], None]


class ComparatorSpec(NamedTuple):
    exact_up_to: int
    every: int  # rounds for each best set
    given: Set | None = None  # the comparator, if no search is wanted
    needs_lipschitz: bool = True


class HindsightSolution(NamedTuple):
    sets: tuple[Set, ...]  # the comparator, for each stretch of `every` rounds
    exact: bool
    total: float | None  # its loss, if the search came by that
    # The largest change of cost and gain along a chain; and the same, counting up from 0.
    lipschitz: float | None
    lipschitz_from_zero: float | None


def solve_in_hindsight(
    sequence: LossSequence,
    spec: ComparatorSpec,
    progress: ProgressCallback,
    table: Floats | None = None,
) -> HindsightSolution:
    """If the search tries every subset in every round, it can leave their losses in a `table`."""
    exact_up_to, every, given, needs_lipschitz = spec
    if given is not None and not needs_lipschitz:
        return HindsightSolution((given,), True, None, None, None)
    sets, exact, total, scale = [], True, 0.0, np.zeros(2)
    for segment in sequence.segments(every):
        scan = _Scan(segment, sequence.horizon, progress, table)
        if given is None:
            best, exact, loss = scan.best_set(exact_up_to)
            total += loss
        sets.append(best if given is None else given)
        scale = np.maximum(scale, scan.lipschitz())
    own, from_zero = (float(value) or 1.0 for value in scale)
    return HindsightSolution(tuple(sets), exact, total if given is None else None, own, from_zero)


def search_effort(
    sequence: LossSequence, spec: ComparatorSpec, a_round: Floats
) -> tuple[Walk, int, int] | None:
    """A walk typical of the search, about how many sets it tries, and on how many losses."""
    adversary, n = sequence.adversary, sequence.adversary.size
    if adversary.best_set_of_sum(adversary.summed(a_round[None])) is not None:
        return None
    losses = math.ceil(sequence.horizon / spec.every) if adversary.additive else sequence.horizon
    if adversary.interval_costs() is not None:
        return chain(range(n)), 5 * n, losses
    if n <= spec.exact_up_to:
        return all_subsets(n), 2**n, losses
    return chain(range(n)), 50 * n, losses


class _Scan:
    """Passes over a stretch of rounds. One that happens to cover the chain also measures L."""

    def __init__(
        self, segment: LossSegment, horizon: int, progress: ProgressCallback, table: Floats | None
    ) -> None:
        self._segment, self._horizon, self._progress = segment, horizon, progress
        self._table = table
        self._chain = chain(range(segment.adversary.size))
        self._lipschitz, self._most_gain, self._is_measured = np.zeros(2), 0.0, False

    def lipschitz(self) -> Floats:
        if not self._is_measured:
            for rounds, data in self._segment.blocks(len(self._chain.sizes)):
                self._measure(*self._segment.adversary.tabulate_chain(data))
                self._progress(0, f"finding L: {rounds[-1] / self._horizon:.0%}")
            self._is_measured = True
        return self._lipschitz

    def best_set(self, exact_up_to: int) -> tuple[Set, bool, float]:
        """The set, whether it is exact, and its total loss if a search came by that."""
        segment, totals = self._segment, self._totals
        adversary, n = segment.adversary, segment.adversary.size
        if adversary.additive:
            summed = np.asarray(sum(adversary.summed(data) for _, data in segment.blocks()))
            if (best := adversary.best_set_of_sum(summed)) is not None:
                return best, True, math.nan
            totals = functools.partial(adversary.total, summed)
        if (by_length := adversary.interval_costs()) is not None:
            self.lipschitz()
            costs = (segment.last - segment.first + 1) * by_length
            loss, best = best_set.among_intervals(totals, costs, self._most_gain)
            return best, True, loss
        search = best_set.by_enumeration if n <= exact_up_to else best_set.approximately
        loss, best = search(totals, n)
        return best, n <= exact_up_to, loss

    def _totals(self, walk: Walk) -> Floats:
        end = len(self._chain.sizes)
        covers_the_chain = self._chain.equals(Walk(walk.elements[:end], walk.sizes[:end]))
        totals, row = np.zeros(len(walk.sizes)), self._segment.first - 1
        for costs, gains in _tables(
            self._segment, self._horizon, walk, "finding S*", self._progress
        ):
            kept = None if self._table is None else self._table[row : (row := row + len(costs))]
            totals += np.subtract(costs, gains, out=kept).sum(axis=0)
            if covers_the_chain and not self._is_measured:
                self._measure(costs[:, :end], gains[:, :end])
        self._is_measured |= covers_the_chain
        return totals

    def _measure(self, costs: Floats, gains: Floats) -> None:
        """L is cost(all) + gain(all) when both start at 0 and never fall."""
        steps = np.abs(np.diff([costs, gains], prepend=0.0))
        from_zero = steps.sum(axis=(0, 2)).max()
        steps[..., 0] = 0.0
        self._lipschitz = np.maximum(self._lipschitz, [steps.sum(axis=(0, 2)).max(), from_zero])
        self._most_gain += float(gains[:, -1].sum())


def _tables(
    segment: LossSegment, horizon: int, walk: Walk, task: str, progress: ProgressCallback
) -> Iterator[tuple[Floats, Floats]]:
    for rounds, data in segment.blocks(len(walk.sizes)):
        yield segment.adversary.tabulate(data, walk)
        progress(0, f"{task}: {rounds[-1] / horizon:.0%}")


def measure_alpha(sequence: LossSequence, progress: ProgressCallback) -> float:
    alpha = min(exact_alpha(costs) for costs, _ in _full_tables(sequence, "α", progress))
    if alpha == 0:
        raise InputError("alpha=measure found α = 0, for which (α, β)-regret is undefined.")
    return alpha


def measure_beta(sequence: LossSequence, progress: ProgressCallback) -> float:
    return min(exact_beta(gains) for _, gains in _full_tables(sequence, "β", progress))


def _full_tables(
    sequence: LossSequence, symbol: str, progress: ProgressCallback
) -> Iterator[tuple[Floats, Floats]]:
    n = sequence.adversary.size
    walk, whole = all_subsets(n), next(sequence.segments(sequence.horizon))
    by_mask = np.argsort(masks_of_all_subsets(n))
    for costs, gains in _tables(whole, sequence.horizon, walk, f"measuring {symbol}", progress):
        yield costs[:, by_mask], gains[:, by_mask]
