"""Packs a gradient and its `Play` into one array, so that both can wait in the pool together.

The array holds g (n numbers), the chain's order (n), its probabilities (n + 1), the index of the
set that was drawn, and the loss. For a learner that does not take the play, it holds only g.
"""

import numpy as np

from nsm_bench.game.learner_state import Action
from nsm_bench.game.views import Play, QueryFunction
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import copy_into, inlined


def new_feedback_buffer(n: int, with_play: bool) -> Floats:
    """Return a buffer of zeros, with room for g and, if `with_play`, for the play."""
    return np.zeros(3 * n + 3 if with_play else n)


@inlined
def pack_play(action: Action, loss: float, buffer: Floats) -> None:
    """Write an action and its loss into the buffer, after g."""
    n = len(action.snapshot) - 1
    copy_into(action.walk.elements[1:], buffer[n:])
    copy_into(action.snapshot, buffer[2 * n :])  # the probabilities of the chain's sets
    buffer[-2], buffer[-1] = action.choice, loss


def unpack_play(t: int, buffer: Floats, query: QueryFunction) -> Play:
    """Return the `Play` of round t from the buffer. `query` will answer its `ask` method."""
    n = len(buffer) // 3 - 1
    order = buffer[n : 2 * n].astype(np.int64)
    chosen = frozenset(order[: int(buffer[-2])].tolist())
    return Play(t, chosen, float(buffer[-1]), order, buffer[2 * n : -2].copy(), query)
