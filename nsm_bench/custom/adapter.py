"""The base class of the objects through which the game reaches a custom learner."""

from typing import Any

from nsm_bench.custom.values import optional_attribute
from nsm_bench.game.feedback import NO_QUERY_HOOK, QueryHook


class LearnerAdapter:
    """A wrapper around the user's learner object, which implements the game's `CustomAdapter`.

    This class serves a learner with `act` and `observe`. `GradientAdapter` extends it for a learner
    with `step`.
    """

    extra_queries: int = 0
    query_hook: QueryHook = NO_QUERY_HOOK
    seconds_in_step: float = 0.0

    @property
    def is_compiled(self) -> bool:
        """Whether a compiled version of the learner is in use."""
        return False

    def __init__(self, learner: Any, bandit: bool) -> None:
        self._learner, self.bandit, self.name = learner, bandit, type(learner).__name__
        self.warnings: list[str] = []

    @property
    def learner(self) -> Any:
        """The user's object, with its fields up to date."""
        return self._learner

    def use_losses(self, losses: Any) -> None:
        """Receive the losses that answer `play.ask`. Only gradient learners need them."""

    def diagnostics(self) -> Any:
        """Return the result of the learner's `diagnostics` method, or {} if it has none."""
        method = optional_attribute(self.learner, "diagnostics")
        return method() if callable(method) else {}

    def finish(self) -> None:
        """Do any final checks after the last round of a seed. There are none by default."""
