"""The base class of the objects through which the game reaches a custom learner."""

import functools
from typing import Any

from nsm_bench.game.feedback import NO_QUERY_HOOK, QueryHook
from nsm_bench.game.losses import GenericLosses

_COMPUTED = (property, functools.cached_property)


class LearnerAdapter:
    """A wrapper around the user's learner object, held in the field `adapter` of its state.

    This class serves a learner with `act` and `observe`. `GradientAdapter` extends it for a learner
    with `step`.
    """

    extra_queries: int = 0  # how many sets the learner may query in each round
    query_hook: QueryHook = NO_QUERY_HOOK  # through which it receives a round's loss function
    seconds_in_step: float = 0.0  # the time spent in the user's `step` as plain Python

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

    def use_losses(self, losses: GenericLosses) -> None:
        """Receive, before each block, the losses that answer a gradient learner's `play.ask`."""

    def diagnostics(self) -> Any:
        """Return the result of the learner's `diagnostics` method, or {} if it has none."""
        method = optional_attribute(self.learner, "diagnostics")
        return method() if callable(method) else {}

    def finish(self) -> None:
        """Do any final checks after the last round of a seed. There are none by default."""


def adapter_of(learner_state: object) -> LearnerAdapter | None:
    """Return the adapter of a custom learner's state, or None for a built-in learner's."""
    return getattr(learner_state, "adapter", None)


def optional_attribute(owner: Any, name: str) -> Any:
    """Return an attribute of `owner`, or None if there is no such attribute.

    Unlike `getattr` with a default, this does not hide an AttributeError raised inside a property.
    """
    value = getattr(owner, name, None)
    if value is None and isinstance(getattr(type(owner), name, None), _COMPUTED):
        return getattr(owner, name)
    return value
