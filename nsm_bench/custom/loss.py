"""A user's loss: `f(t, S)` or `f(t, S, history)` returns a number, or the pair (cost, gain)."""

import functools
import inspect
from dataclasses import field, replace
from typing import Any

import numpy as np

from nsm_bench.custom.asked import python_losses
from nsm_bench.custom.base import CustomComponent, is_required, where_they_belong
from nsm_bench.custom.oracle import ADVICE, TOLERANCE, Oracle
from nsm_bench.errors import InputError
from nsm_bench.game.adversary import Adversary
from nsm_bench.game.global_random import GlobalRandom
from nsm_bench.game.loss_sequence import seed_of
from nsm_bench.game.losses import LossEvaluator
from nsm_bench.game.sets.walk import Walk, as_rows
from nsm_bench.game.views import History, empty_history
from nsm_bench.support.arrays import Bools, Floats, Ints
from nsm_bench.support.keys.kinds import integer, key
from nsm_bench.support.keys.limits import MAX_N


class CustomLoss(CustomComponent, Adversary):
    group = "adversary"
    positional = ("t", "S")
    supplied = ("n", "seed")
    opening = "history"

    n: int = key("the size of the ground set", integer(1, MAX_N))
    history: History | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if inspect.isclass(self.target):
            given = self._call_parameters()
            unfilled = [name for name, p in given.items() if is_required(p)][2:]
            if unfilled := [name for name in unfilled if name not in ("seed", "history")]:
                raise InputError(
                    f"{self.label}.__call__ must take (t, S), and has {unfilled[0]} too."
                    + where_they_belong(given)
                )

    @functools.cached_property
    def reacts(self) -> bool:
        if not inspect.isclass(self.target):
            return self.is_open(self.target)
        later = list(self._call_parameters().values())[2:]
        return any(p.name == self.opening and is_required(p) for p in later)

    @property
    def longest_block(self) -> int:  # type: ignore[override]
        """So that progress shows, however slow the loss."""
        return 128 if self._is_vectorized else 64

    @property
    def prefers_subset_table(self) -> bool:
        return not self.reacts and self._is_vectorized

    @property
    def _is_vectorized(self) -> bool:
        return bool(getattr(self.target, "vectorized", False))

    def reacting_to(self, history: History) -> "CustomLoss":
        return replace(self, history=history)

    def _call_parameters(self) -> dict[str, inspect.Parameter]:
        """Those of a class's instances."""
        signature = inspect.signature(self.target.__call__)  # type: ignore[operator]
        is_static = isinstance(inspect.getattr_static(self.target, "__call__"), staticmethod)
        return dict(list(signature.parameters.items())[0 if is_static else 1 :])

    @functools.cached_property
    def random(self) -> bool:
        return self._made_for_each_seed or self._takes_seed

    def losses(self) -> LossEvaluator:
        return python_losses(self._answers, self.n, np.empty((0, 3)))

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        """The round, its own seed, and the run's."""
        seeds = np.floor(rng.random(len(rounds)) * 2**53)
        run_seed = seed_of(rng) if self._made_for_each_seed else 0
        return np.column_stack([rounds, seeds, np.full(len(rounds), run_seed)])

    def tabulate(self, data: Floats, walk: Walk) -> tuple[Floats, Floats]:
        return self._table(data, as_rows(walk, self.n))

    def evaluate_set(self, data: Floats, S: tuple[int, ...]) -> tuple[Floats, Floats]:
        costs, gains = self._table(data, np.isin(np.arange(self.n), S)[None])
        return costs[:, 0], gains[:, 0]

    def check_consistency(
        self, seed: int, searched: float | None, scored: float, size: float
    ) -> None:
        _oracle(self, seed if self._made_for_each_seed else 0).cross_examine()
        if searched is not None and abs(searched - scored) > TOLERANCE * size:
            raise InputError(
                f"The loss gave two answers for S*: {searched:.6g} in all while it was sought, "
                f"then {scored:.6g} in play. {ADVICE}"
            )

    def _table(self, data: Floats, sets: Bools) -> tuple[Floats, Floats]:
        rounds = [(int(t), int(seed)) for t, seed, _ in data.tolist()]
        return _oracle(self, int(data[0, 2])).table(rounds, sets)

    def _answers(self, row: list[float], sets: Bools) -> Any:
        return _oracle(self, int(row[2])).answers(int(row[0]), int(row[1]), sets)

    @functools.cached_property
    def _made_for_each_seed(self) -> bool:
        return inspect.isclass(self.target) and self.asks_for("seed")

    @property
    def _takes_seed(self) -> bool:
        called = self.target.__call__ if inspect.isclass(self.target) else self.target
        return "seed" in inspect.signature(called).parameters


@functools.lru_cache(maxsize=2)
def _oracle(loss: CustomLoss, seed: int) -> Oracle:
    if inspect.isclass(loss.target):
        with GlobalRandom(np.random.default_rng(seed)):
            f = marked = loss.instance(n=loss.n, seed=seed)
    else:
        f, marked = loss.bound(n=loss.n), loss.target
        if not hasattr(marked, "vectorized"):  # it may be a functools.partial
            marked = getattr(marked, "func", marked)
    past = (loss.history.before if loss.history else empty_history) if loss.reacts else None
    return Oracle(f, loss._takes_seed, bool(getattr(marked, "vectorized", False)), past)
