"""Answers `play.ask(S)`, with which a custom learner evaluates further sets of a past round."""

import math
from collections.abc import Callable, Iterable

from nsm_bench.custom.values import as_elements, to_python_value
from nsm_bench.errors import InputError
from nsm_bench.game.views import Play, late_query_message


class PlayQueries:
    """The loss functions that a learner may query, and the count of its queries in this step.

    `name` is the learner's name for messages, and `budget` is the most queries allowed in one step.
    """

    def __init__(self, name: str, n: int, budget: float) -> None:
        self._name, self._n, self._budget = name, n, budget
        self.functions: dict[int, Callable[[list[int]], float]] = {}  # by round
        # In a run, the function of the round whose feedback arrived last.
        self.latest_function: Callable[[list[int]], float] | None = None
        self._play: Play | None = None
        self._count = 0

    def begin_step(self, play: Play) -> None:
        """Allow queries about this play, with a fresh budget."""
        self._play, self._count = play, 0

    def end_step(self, t: int) -> None:
        """Refuse further queries about round t, and release its loss function."""
        self._play = None
        self.functions.pop(t, None)

    def ask(self, play: Play, S: Iterable[int]) -> float:
        """Return the loss of S in the play's round, or raise InputError if that is not allowed."""
        if play is not self._play:
            raise InputError(late_query_message(play.round))
        self._count += 1
        if self._count > self._budget:
            raise InputError(
                f"{self._name} asked for {self._count} further loss(es) in round {play.round}, but "
                f"it is a bandit learner with extra_queries = {self._budget}."
            )
        if (function := self.functions.get(play.round, self.latest_function)) is None:
            raise InputError(
                f"{self._name} asks about round {play.round}, so tell needs that round's function, "
                "not a number."
            )
        return function(as_elements(S, self._n, "The argument of play.ask"))


def query_budget(name: str, declared: object, bandit: bool) -> float:
    """Return how many queries a step may make: `declared` for a bandit learner, or else infinity.

    `declared` is the learner's attribute `extra_queries`, where None means 0.
    """
    if not bandit:
        return math.inf
    if type(count := to_python_value(0 if declared is None else declared)) is not int or count < 0:
        raise InputError(f"{name}.extra_queries must be a whole number, not {declared!r}.")
    return count
