"""`play.ask`: the functions of the rounds that wait for their step, and the budget."""

import math
from collections.abc import Callable, Iterable

from nsm_bench.custom.values import as_elements, to_python_value
from nsm_bench.errors import InputError
from nsm_bench.game.views import Play, late_query_message


class Queries:
    def __init__(self, name: str, n: int, budget: float) -> None:
        self._name, self._n, self._budget = name, n, budget
        self.functions: dict[int, Callable[[list[int]], float]] = {}  # by round
        # In a run, the function of the round whose feedback arrived last.
        self.latest_function: Callable[[list[int]], float] | None = None
        self._play: Play | None = None
        self._asked = 0

    def open(self, play: Play) -> None:
        self._play, self._asked = play, 0

    def close(self, t: int) -> None:
        self._play = None
        self.functions.pop(t, None)

    def ask(self, play: Play, S: Iterable[int]) -> float:
        if play is not self._play:
            raise InputError(late_query_message(play.round))
        self._asked += 1
        if self._asked > self._budget:
            raise InputError(
                f"{self._name} asked for {self._asked} further loss(es) in round {play.round}, but "
                f"it is a bandit learner with extra_queries = {self._budget}."
            )
        if (function := self.functions.get(play.round, self.latest_function)) is None:
            raise InputError(
                f"{self._name} asks about round {play.round}, so tell needs that round's function, "
                "not a number."
            )
        return function(as_elements(S, self._n, "The argument of play.ask"))


def budget_of(name: str, declared: object, bandit: bool) -> float:
    if not bandit:
        return math.inf
    if type(count := to_python_value(0 if declared is None else declared)) is not int or count < 0:
        raise InputError(f"{name}.extra_queries must be a whole number, not {declared!r}.")
    return count
