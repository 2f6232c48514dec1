"""Hindsight is found once for all the seeds and jobs that face the same losses."""

import hashlib
import json
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from nsm_bench.scoring.hindsight import Hindsight, Progress, Question, hindsight, search_effort
from nsm_bench.sets.walk import Walk, chain
from nsm_bench.system.locks import locked

REMEMBERED = 1000
LONG_WAIT, LONG_PROBE = 60, 0.2  # seconds

_known: dict[Question, Hindsight] = {}
_told: set[object] = set()


def look_back(
    question: Question, seeds: int, progress: Progress, scratch: Path | None
) -> Hindsight:
    """The processes of one sweep tell each other their answers through the folder."""
    adversary = question.stream.adversary
    if not adversary.random:
        question, seeds = question._replace(stream=replace(question.stream, seed=0)), 1
    if question not in _known:
        if len(_known) >= REMEMBERED:
            _known.clear()

        def find() -> Hindsight:
            if question.given is None:
                _announce_a_long_search(question, seeds)
            return hindsight(question, progress)

        # Waiting for another process pays only if the search tries many sets.
        quick = adversary.additive or adversary.interval_costs() is not None
        _known[question] = _shared(scratch, question, find) if scratch and not quick else find()
    return _known[question]


def _shared(scratch: Path, question: Question, find: Callable[[], Hindsight]) -> Hindsight:
    file = scratch / hashlib.sha256(repr(question).encode(errors="replace")).hexdigest()
    with locked(file.with_suffix(".lock"), "finding S*", patience=LONG_WAIT):
        try:
            sets, *rest = json.loads(file.read_text())
            return Hindsight(tuple(map(tuple, sets)), *rest)
        except (OSError, ValueError):
            found = find()
            file.write_text(json.dumps(found))
            return found


def _announce_a_long_search(question: Question, seeds: int) -> None:
    """Time ever larger samples. Fixed costs only inflate the estimate, so a low one is final."""
    stream = question.stream
    if (topic := (stream.adversary, stream.horizon, question.every)) in _told:
        return
    _, data = next(stream.blocks())
    if not (effort := search_effort(question, data[0])):
        return
    walk, sets, losses = effort
    stream.adversary.tabulate(data[:1], chain([]))  # compiling and imports are not to be timed
    row, estimate = 0, 0.0
    for count in (4**power for power in range(1, 10)):
        rows = data[row : row + max(1, count // len(walk.sizes))]
        if not len(rows):
            break
        started = time.perf_counter()
        costs, _ = stream.adversary.tabulate(rows, Walk(walk.elements[:count], walk.sizes[:count]))
        seconds, row = time.perf_counter() - started, row + len(rows)
        estimate = seconds / costs.size * sets * losses * seeds
        if estimate < LONG_WAIT or seconds > LONG_PROBE:
            break
    if estimate >= LONG_WAIT:
        _told.add(topic)
        length = f"{estimate / 60:.0f} min" if estimate < 7200 else f"{estimate / 3600:.0f} hours"
        print(
            f"Finding S* will take about {length}, for {sets:,} sets on {losses:,} losses a seed. "
            "To avoid that, name the comparator, as in comparator=[0,1] or comparator=[]; or lower "
            "exact_up_to, n or rounds; or vectorise your loss.",
            file=sys.stderr,
        )
