"""The learners that were designed for this project."""

from typing import ClassVar

from nsm_bench.game.algorithm import Algorithm


class TuningFreeAlgorithm(Algorithm):
    """The base class of our learners, which need neither L, the horizon nor the delays."""

    family = "ours"
    accepts_logged_feedback = True
    unused: ClassVar[tuple[str, ...]] = ("lipschitz", "step_scale", "init")
