"""A gradient and its play as one row of numbers, so that they can wait in the pool together.

It holds g, the chain's order, its probabilities, the place of the set that was drawn, and the loss.
"""

import numpy as np

from nsm_bench.game.learner_state import Action
from nsm_bench.game.views import Play, QueryFunction
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import copy, inlined


def empty_parcel(n: int, with_play: bool) -> Floats:
    return np.zeros(3 * n + 3 if with_play else n)


@inlined
def pack(play: Action, loss: float, parcel: Floats) -> None:
    """The play's snapshot holds the probabilities."""
    n = len(play.snapshot) - 1
    copy(play.walk.elements[1:], parcel[n:])
    copy(play.snapshot, parcel[2 * n :])
    parcel[-2], parcel[-1] = play.choice, loss


def unpacked(t: int, parcel: Floats, asker: QueryFunction) -> Play:
    n = len(parcel) // 3 - 1
    order = parcel[n : 2 * n].astype(np.int64)
    played = frozenset(order[: int(parcel[-2])].tolist())
    return Play(t, played, float(parcel[-1]), order, parcel[2 * n : -2].copy(), asker)
