"""Tell the user in advance if finding S* will take long."""

import time

from nsm_bench.game.hindsight import ComparatorSpec, search_effort
from nsm_bench.game.loss_sequence import LossSequence
from nsm_bench.game.sets.walk import Walk, chain
from nsm_bench.support.messages import inform

LONG_WAIT, LONG_PROBE = 60, 0.2  # seconds


def announce_if_long(sequence: LossSequence, spec: ComparatorSpec, searches: int) -> None:
    """Print the estimated time of this many searches for S*, if it is a minute or more.

    The estimate comes from timing ever larger samples of the losses. Fixed costs only inflate it,
    so the first low estimate is final.
    """
    if not searches or spec.given is not None:
        return
    _, data = next(sequence.blocks())
    if not (effort := search_effort(sequence, spec, data[0])):
        return
    walk, sets, losses = effort
    sequence.adversary.tabulate(data[:1], chain([]))  # compiling and imports are not to be timed
    row, estimate = 0, 0.0
    for count in (4**power for power in range(1, 10)):
        rows = data[row : row + max(1, count // len(walk.sizes))]
        if not len(rows):
            break
        started = time.perf_counter()
        costs, _ = sequence.adversary.tabulate(
            rows, Walk(walk.elements[:count], walk.sizes[:count])
        )
        seconds, row = time.perf_counter() - started, row + len(rows)
        estimate = seconds / costs.size * sets * losses * searches
        if estimate < LONG_WAIT or seconds > LONG_PROBE:
            break
    if estimate >= LONG_WAIT:
        length = f"{estimate / 60:.0f} min" if estimate < 7200 else f"{estimate / 3600:.0f} hours"
        inform(
            f"Finding S* will take about {length}, for {sets:,} sets on {losses:,} losses a seed. "
            "To avoid that, name the comparator, as in comparator=[0,1] or comparator=[]; or lower "
            "exact_up_to, n or rounds; or vectorise your loss."
        )
