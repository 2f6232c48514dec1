"""What the runs that face the same losses share."""

import functools
import hashlib
import json
from pathlib import Path

import numpy as np

from nsm_bench.game.comparator import Comparator
from nsm_bench.game.hindsight import (
    ComparatorSpec,
    HindsightSolution,
    ProgressCallback,
    solve_in_hindsight,
)
from nsm_bench.game.loss_sequence import LossSequence
from nsm_bench.game.subset_table import SubsetTable, build_subset_table, table_fits
from nsm_bench.runner.long_search import announce_a_long_search
from nsm_bench.support.arrays import Floats
from nsm_bench.support.locks import locked

KEPT_TABLE = 11 * 10**6  # numbers; the default game has 10.24 million
PATIENCE = 60  # seconds, before a wait for another process is mentioned


class ProblemInstance:
    """One seed's losses, their S* and their table of subsets. Each is found when first needed.

    The processes of a sweep tell each other S* through the folder `scratch`.
    """

    def __init__(
        self, sequence: LossSequence, progress: ProgressCallback, scratch: Path | None
    ) -> None:
        self.sequence, self._progress, self._scratch = sequence, progress, scratch
        self._comparators: dict[ComparatorSpec, Comparator] = {}

    @functools.cached_property
    def table(self) -> SubsetTable | None:
        fits = table_fits(self.sequence.horizon, self.sequence.adversary.size)
        return build_subset_table(self.sequence) if fits else None

    def keeps_the_table_for(self, spec: ComparatorSpec) -> bool:
        """Whether the game is played from the losses that the search for S* has asked for."""
        adversary, n = self.sequence.adversary, self.sequence.adversary.size
        tries_all = spec.given is None and n <= spec.exact_up_to
        is_small = self.sequence.horizon * 2**n <= KEPT_TABLE
        return adversary.prefers_subset_table and tries_all and is_small

    def comparator(self, spec: ComparatorSpec, searches_ahead: int) -> Comparator:
        """If that many searches like this one would take long, the user is told first."""
        if spec not in self._comparators:
            solution = self._from_any_process(spec, searches_ahead)
            self._comparators[spec] = Comparator(self.sequence, solution, spec.every)
        return self._comparators[spec]

    def scale(self, spec: ComparatorSpec, searches_ahead: int) -> HindsightSolution:
        """L alone, for losses whose S* is sought after the game. The wait is announced now."""
        if searches_ahead and spec.given is None:
            announce_a_long_search(self.sequence, spec, searches_ahead)
        return self.comparator(spec._replace(given=()), 0).solution

    def _from_any_process(self, spec: ComparatorSpec, searches_ahead: int) -> HindsightSolution:
        if self.keeps_the_table_for(spec):  # which another process could not hand over
            values = np.empty((self.sequence.horizon, 2**self.sequence.adversary.size))
            found = self._search(spec, searches_ahead, values)
            self.table = SubsetTable(values, 0.0)
            return found
        if not self._scratch:
            return self._search(spec, searches_ahead)
        name = hashlib.sha256(repr((self.sequence, spec)).encode(errors="replace")).hexdigest()
        file = self._scratch / name
        with locked(file.with_suffix(".lock"), "finding S*", PATIENCE):
            try:
                sets, *rest = json.loads(file.read_text())
                return HindsightSolution(tuple(map(tuple, sets)), *rest)
            except (OSError, ValueError):
                found = self._search(spec, searches_ahead)
                file.write_text(json.dumps(found))
                return found

    def _search(
        self, spec: ComparatorSpec, searches_ahead: int, table: Floats | None = None
    ) -> HindsightSolution:
        if searches_ahead and spec.given is None:
            announce_a_long_search(self.sequence, spec, searches_ahead)
        return solve_in_hindsight(self.sequence, spec, self._progress, table)
