"""Our own learners. None needs L, the horizon or the delays."""

from typing import ClassVar

from nsm_bench.game.algorithm import Algorithm


class Untuned(Algorithm):
    family = "ours"
    accepts_logged_feedback = True
    unused: ClassVar[tuple[str, ...]] = ("lipschitz", "step_scale", "init")
