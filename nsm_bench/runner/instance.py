"""What the runs that face the same losses share."""

import functools
import hashlib
import json
from pathlib import Path

import numpy as np

from nsm_bench.game.comparator import Comparator
from nsm_bench.game.hindsight import Hindsight, Progress, Question, hindsight
from nsm_bench.game.loss_sequence import Stream
from nsm_bench.game.subset_table import SubsetTable, table_fits, whole_table
from nsm_bench.runner.long_search import announce_a_long_search
from nsm_bench.support.arrays import Floats
from nsm_bench.support.locks import locked

KEPT_TABLE = 11 * 10**6  # numbers; the default game has 10.24 million
PATIENCE = 60  # seconds, before a wait for another process is mentioned


class Instance:
    """One seed's losses, their S* and their table of subsets. Each is found when first needed.

    The processes of a sweep tell each other S* through the folder `scratch`.
    """

    def __init__(self, stream: Stream, progress: Progress, scratch: Path | None) -> None:
        self.stream, self._progress, self._scratch = stream, progress, scratch
        self._comparators: dict[Question, Comparator] = {}

    @functools.cached_property
    def table(self) -> SubsetTable | None:
        fits = table_fits(self.stream.horizon, self.stream.adversary.size)
        return whole_table(self.stream) if fits else None

    def keeps_the_table_for(self, question: Question) -> bool:
        """Whether the game is played from the losses that the search for S* has asked for."""
        adversary, n = self.stream.adversary, self.stream.adversary.size
        tries_all = question.given is None and n <= question.exact_up_to
        is_small = self.stream.horizon * 2**n <= KEPT_TABLE
        return adversary.is_read_from_its_table and tries_all and is_small

    def comparator(self, question: Question, searches_ahead: int) -> Comparator:
        """If that many searches like this one would take long, the user is told first."""
        if question not in self._comparators:
            past = self._from_any_process(question, searches_ahead)
            self._comparators[question] = Comparator(self.stream, past, question.every)
        return self._comparators[question]

    def scale(self, question: Question, searches_ahead: int) -> Hindsight:
        """L alone, for losses whose S* is sought after the game. The wait is announced now."""
        if searches_ahead and question.given is None:
            announce_a_long_search(self.stream, question, searches_ahead)
        return self.comparator(question._replace(given=()), 0).past

    def _from_any_process(self, question: Question, searches_ahead: int) -> Hindsight:
        if self.keeps_the_table_for(question):  # which another process could not hand over
            values = np.empty((self.stream.horizon, 2**self.stream.adversary.size))
            found = self._search(question, searches_ahead, values)
            self.table = SubsetTable(values, 0.0)
            return found
        if not self._scratch:
            return self._search(question, searches_ahead)
        name = hashlib.sha256(repr((self.stream, question)).encode(errors="replace")).hexdigest()
        file = self._scratch / name
        with locked(file.with_suffix(".lock"), "finding S*", PATIENCE):
            try:
                sets, *rest = json.loads(file.read_text())
                return Hindsight(tuple(map(tuple, sets)), *rest)
            except (OSError, ValueError):
                found = self._search(question, searches_ahead)
                file.write_text(json.dumps(found))
                return found

    def _search(
        self, question: Question, searches_ahead: int, table: Floats | None = None
    ) -> Hindsight:
        if searches_ahead and question.given is None:
            announce_a_long_search(self.stream, question, searches_ahead)
        return hindsight(self.stream, question, self._progress, table)
