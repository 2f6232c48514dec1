"""One seed's losses and what is computed from them, shared by all runs that face those losses."""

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
from nsm_bench.runner.long_search import announce_if_long
from nsm_bench.support.arrays import Floats
from nsm_bench.support.locks import locked

# The most numbers that the search for S* stores, which it does only for a vectorised custom loss.
# This suffices for the default size, whose 10,000 rounds have 2^10 subsets each.
MAX_TABLE_SIZE = 11 * 10**6
SILENT_WAIT = 60  # seconds, before a wait for another process is mentioned


class ProblemInstance:
    """One seed's losses, their S* and their table of subsets. Each is found when first needed.

    The processes of a sweep share S* through the directory `scratch`.
    """

    def __init__(
        self, sequence: LossSequence, progress: ProgressCallback, scratch: Path | None
    ) -> None:
        self.sequence, self._progress, self._scratch = sequence, progress, scratch
        self._comparators: dict[ComparatorSpec, Comparator] = {}

    @functools.cached_property
    def table(self) -> SubsetTable | None:
        """The loss of every subset in every round, or None if that table would be too large."""
        fits = table_fits(self.sequence.horizon, self.sequence.adversary.size)
        return build_subset_table(self.sequence) if fits else None

    def search_fills_table(self, spec: ComparatorSpec) -> bool:
        """Return whether the search for S* stores every subset's losses for the rounds to use."""
        adversary, n = self.sequence.adversary, self.sequence.adversary.size
        tries_all_subsets = spec.given is None and n <= spec.exact_up_to
        is_small = self.sequence.horizon * 2**n <= MAX_TABLE_SIZE
        return adversary.prefers_subset_table and tries_all_subsets and is_small

    def comparator(self, spec: ComparatorSpec, searches_to_announce: int = 0) -> Comparator:
        """Return the comparator that `spec` describes, and search for it on the first call.

        `searches_to_announce` is how many searches like this one the run will make. If they would
        take long, the user is told first. With 0, nothing is announced.
        """
        if spec not in self._comparators:
            solution = self._load_or_search(spec, searches_to_announce)
            self._comparators[spec] = Comparator(self.sequence, solution, spec.every)
        return self._comparators[spec]

    def measure_lipschitz(
        self, spec: ComparatorSpec, searches_to_announce: int
    ) -> HindsightSolution:
        """Return a solution that holds only L, for losses whose S* is found after the last round.

        If `searches_to_announce` of those later searches would take long, the user is told now.
        """
        announce_if_long(self.sequence, spec, searches_to_announce)
        return self.comparator(spec._replace(given=())).solution

    def _load_or_search(self, spec: ComparatorSpec, searches_to_announce: int) -> HindsightSolution:
        """Return the solution that another process has stored, or else search for it."""
        if self.search_fills_table(spec):  # another process could not pass on the table
            values = np.empty((self.sequence.horizon, 2**self.sequence.adversary.size))
            solution = self._search(spec, searches_to_announce, values)
            self.table = SubsetTable(values, 0.0)
            return solution
        if not self._scratch:
            return self._search(spec, searches_to_announce)
        name = hashlib.sha256(repr((self.sequence, spec)).encode(errors="replace")).hexdigest()
        file = self._scratch / name
        with locked(file.with_suffix(".lock"), "finding S*", SILENT_WAIT):
            try:
                sets, *rest = json.loads(file.read_text())
                return HindsightSolution(tuple(map(tuple, sets)), *rest)
            except (OSError, ValueError):
                solution = self._search(spec, searches_to_announce)
                file.write_text(json.dumps(solution))
                return solution

    def _search(
        self, spec: ComparatorSpec, searches_to_announce: int, table: Floats | None = None
    ) -> HindsightSolution:
        """Search for S* and L. If `table` is given, fill it with every subset's losses."""
        announce_if_long(self.sequence, spec, searches_to_announce)
        return solve_in_hindsight(self.sequence, spec, self._progress, table)
