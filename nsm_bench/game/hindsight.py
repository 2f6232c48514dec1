"""What can be computed only from all the rounds together: the best sets, L, α and β."""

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

# Called with the number of rounds just completed, and a description of any other current work.
ProgressCallback = Callable[[int, str], None]


class ComparatorSpec(NamedTuple):
    """Which comparator a run asks for, and whether it also needs L to be measured."""

    exact_up_to: int  # the largest n at which the search tries every subset
    every: int  # the number of rounds in a segment; each segment has its own best set
    given: Set | None = None  # the comparator, if no search is wanted
    needs_lipschitz: bool = True


class HindsightSolution(NamedTuple):
    """The comparator's sets and the measured L. Both values of L are None if L was not needed."""

    sets: tuple[Set, ...]  # the comparator's set in each segment
    exact: bool  # False if the search was approximate
    total: float | None  # the comparator's loss; None if given, NaN if found without computing it
    lipschitz: float | None  # L: the most that cost and gain change along ∅, {0}, {0, 1}, …
    lipschitz_from_zero: float | None  # the same, plus the size of the cost and gain of ∅


def solve_in_hindsight(
    sequence: LossSequence,
    spec: ComparatorSpec,
    progress: ProgressCallback,
    table: Floats | None = None,
) -> HindsightSolution:
    """Find the best set of each segment of rounds, unless `spec` gives a set, and measure L.

    Pass `table` only if the search tries every subset in every round. It is then filled with their
    losses, with a row for each round.
    """
    exact_up_to, every, given, needs_lipschitz = spec
    if given is not None and not needs_lipschitz:
        return HindsightSolution((given,), True, None, None, None)
    sets, exact, total, lipschitz = [], True, 0.0, np.zeros(2)
    for segment in sequence.segments(every):
        search = _SegmentSearch(segment, progress, table)
        if given is None:
            best, exact, loss = search.best_set(exact_up_to)
            total += loss
        sets.append(best if given is None else given)
        lipschitz = np.maximum(lipschitz, search.lipschitz())
    L, from_zero = (float(value) or 1.0 for value in lipschitz)  # step sizes divide by L
    return HindsightSolution(tuple(sets), exact, total if given is None else None, L, from_zero)


def search_effort(
    sequence: LossSequence, spec: ComparatorSpec, round_data: Floats
) -> tuple[Walk, int, int] | None:
    """Estimate the work of the search for the best sets, given one round's data as a sample.

    Return a walk that is typical of the search, roughly how many sets the search tries, and on how
    many loss functions it evaluates each. Return None if the adversary needs no search.
    """
    adversary, n = sequence.adversary, sequence.adversary.size
    if adversary.best_set_of_sum(adversary.summarise_rounds(round_data[None])) is not None:
        return None
    losses = math.ceil(sequence.horizon / spec.every) if adversary.additive else sequence.horizon
    if adversary.interval_costs() is not None:
        return chain(range(n)), 5 * n, losses
    if n <= spec.exact_up_to:
        return all_subsets(n), 2**n, losses
    return chain(range(n)), 50 * n, losses


class _SegmentSearch:
    """Finds the best set and L in one segment of rounds.

    Each pass over the rounds is expensive, so a pass of the search that happens to include the
    chain ∅, {0}, {0, 1}, … measures L as well.
    """

    def __init__(
        self, segment: LossSegment, progress: ProgressCallback, table: Floats | None
    ) -> None:
        self._segment, self._progress, self._table = segment, progress, table
        self._chain = chain(range(segment.adversary.size))
        self._lipschitz, self._max_gain, self._is_measured = np.zeros(2), 0.0, False

    def lipschitz(self) -> Floats:
        """Return `lipschitz` and `lipschitz_from_zero` (see `HindsightSolution`) as an array."""
        if not self._is_measured:
            for rounds, data in self._segment.blocks(len(self._chain.sizes)):
                self._measure_chain(*self._segment.adversary.tabulate_chain(data))
                self._progress(0, f"finding L: {rounds[-1] / self._segment.horizon:.0%}")
            self._is_measured = True
        return self._lipschitz

    def best_set(self, exact_up_to: int) -> tuple[Set, bool, float]:
        """Return the best set, whether it is exact, and its total loss (NaN if not computed)."""
        segment, totals = self._segment, self._totals
        adversary, n = segment.adversary, segment.adversary.size
        if adversary.additive:
            summaries = (adversary.summarise_rounds(data) for _, data in segment.blocks())
            summed = np.asarray(sum(summaries))
            if (best := adversary.best_set_of_sum(summed)) is not None:
                return best, True, math.nan
            totals = functools.partial(adversary.total_losses, summed)
        if (by_length := adversary.interval_costs()) is not None:
            self.lipschitz()
            costs = (segment.last - segment.first + 1) * by_length
            loss, best = best_set.search_intervals(totals, costs, self._max_gain)
            return best, True, loss
        exact = n <= exact_up_to
        search = best_set.search_all_subsets if exact else best_set.search_approximately
        loss, best = search(totals, n)
        return best, exact, loss

    def _totals(self, walk: Walk) -> Floats:
        """Return the total loss of each set of `walk`, in one pass over the segment."""
        end = len(self._chain.sizes)
        covers_the_chain = self._chain.equals(Walk(walk.elements[:end], walk.sizes[:end]))
        totals, row = np.zeros(len(walk.sizes)), self._segment.first - 1
        for costs, gains in _tabulate_blocks(self._segment, walk, "finding S*", self._progress):
            table_rows = None if self._table is None else self._table[row : row + len(costs)]
            totals += np.subtract(costs, gains, out=table_rows).sum(axis=0)
            row += len(costs)
            if covers_the_chain and not self._is_measured:
                self._measure_chain(costs[:, :end], gains[:, :end])
        self._is_measured |= covers_the_chain
        return totals

    def _measure_chain(self, costs: Floats, gains: Floats) -> None:
        """Update L, and the bound on any set's total gain, from a block's values on the chain.

        If the cost and the gain start at 0 and never decrease, L is their sum on the ground set.
        """
        steps = np.abs(np.diff([costs, gains], prepend=0.0))
        from_zero = steps.sum(axis=(0, 2)).max()
        steps[..., 0] = 0.0
        self._lipschitz = np.maximum(self._lipschitz, [steps.sum(axis=(0, 2)).max(), from_zero])
        self._max_gain += float(gains[:, -1].sum())


def _tabulate_blocks(
    segment: LossSegment, walk: Walk, task: str, progress: ProgressCallback
) -> Iterator[tuple[Floats, Floats]]:
    """Yield each block's costs and gains on `walk`, and report the progress of `task`."""
    for rounds, data in segment.blocks(len(walk.sizes)):
        yield segment.adversary.tabulate(data, walk)
        progress(0, f"{task}: {rounds[-1] / segment.horizon:.0%}")


def measure_alpha(sequence: LossSequence, progress: ProgressCallback) -> float:
    """Return the smallest exact α of any round's cost. Raise InputError if that is 0."""
    alpha = min(exact_alpha(costs) for costs, _ in _tables_by_mask(sequence, "α", progress))
    if alpha == 0:
        raise InputError("alpha=measure found α = 0, for which (α, β)-regret is undefined.")
    return alpha


def measure_beta(sequence: LossSequence, progress: ProgressCallback) -> float:
    """Return the smallest exact β of any round's gain."""
    return min(exact_beta(gains) for _, gains in _tables_by_mask(sequence, "β", progress))


def _tables_by_mask(
    sequence: LossSequence, symbol: str, progress: ProgressCallback
) -> Iterator[tuple[Floats, Floats]]:
    """Yield each block's costs and gains on all subsets, with the columns indexed by bit mask.

    `symbol` names the quantity being measured, for the progress report.
    """
    n = sequence.adversary.size
    all_rounds = next(sequence.segments(sequence.horizon))
    walk, by_mask = all_subsets(n), np.argsort(masks_of_all_subsets(n))
    for costs, gains in _tabulate_blocks(all_rounds, walk, f"measuring {symbol}", progress):
        yield costs[:, by_mask], gains[:, by_mask]
