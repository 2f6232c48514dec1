"""What the game needs to know of a user's learner, of either kind."""

from typing import Any

from nsm_bench.custom.values import optional
from nsm_bench.game.feedback import NO_QUERY_HOOK, QueryHook


class LearnerAdapter:
    extra_queries: int = 0
    query_hook: QueryHook = NO_QUERY_HOOK
    seconds_in_step: float = 0.0

    @property
    def is_compiled(self) -> bool:
        return False

    def __init__(self, learner: Any, bandit: bool) -> None:
        self._learner, self.bandit, self.name = learner, bandit, type(learner).__name__
        self.warnings: list[str] = []

    @property
    def learner(self) -> Any:
        return self._learner

    def use_losses(self, losses: Any) -> None:
        pass

    def diagnostics(self) -> Any:
        method = optional(self.learner, "diagnostics")
        return method() if callable(method) else {}

    def finish(self) -> None:
        pass
