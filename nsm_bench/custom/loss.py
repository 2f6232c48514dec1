"""Custom losses: `f(t, S)` or `f(t, S, history)` returns a number, or the pair (cost, gain)."""

import functools
import inspect
from dataclasses import field, replace
from typing import Any

import numpy as np

from nsm_bench.custom.base import CustomComponent, is_required, misplaced_parameter_hint
from nsm_bench.custom.oracle import CONSISTENCY_ADVICE, TOLERANCE, LossOracle
from nsm_bench.custom.python_losses import python_losses
from nsm_bench.errors import InputError
from nsm_bench.game.adversary import Adversary
from nsm_bench.game.global_random import GlobalRandom
from nsm_bench.game.loss_sequence import seed_of
from nsm_bench.game.losses import LossEvaluator
from nsm_bench.game.sets.walk import Walk, walk_to_matrix
from nsm_bench.game.views import History, empty_history
from nsm_bench.support.arrays import Bools, Floats, Ints
from nsm_bench.support.keys.kinds import integer, key
from nsm_bench.support.keys.limits import MAX_N


class CustomLoss(CustomComponent, Adversary):
    """The `Adversary` for a loss that a user wrote, as a function or as a callable class."""

    group = "adversary"
    positional_names = ("t", "S")
    supplied_names = ("n", "seed")
    play_parameter = "history"

    n: int = key("the size of the ground set", integer(1, MAX_N))
    history: History | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        """Raise InputError if a class's `__call__` requires an argument that we cannot supply."""
        super().__post_init__()
        if inspect.isclass(self.target):
            given = self._call_parameters()
            unfilled = [name for name, p in given.items() if is_required(p)][2:]
            if unfilled := [name for name in unfilled if name not in ("seed", "history")]:
                raise InputError(
                    f"{self.label}.__call__ must take (t, S), and has {unfilled[0]} too."
                    + misplaced_parameter_hint(given)
                )

    @functools.cached_property
    def reacts(self) -> bool:  # type: ignore[override]
        """Whether the loss takes the history of the learner's sets."""
        if not inspect.isclass(self.target):
            return self.observes_play(self.target)
        extra = list(self._call_parameters().values())[2:]
        return any(p.name == self.play_parameter and is_required(p) for p in extra)

    @property
    def longest_block(self) -> int:  # type: ignore[override]
        """The most rounds in a block. It is small, so that progress shows even for a slow loss."""
        return 128 if self._is_vectorized else 64

    @property
    def prefers_subset_table(self) -> bool:  # type: ignore[override]
        """Whether the loss is vectorized, so that one call gives all subsets, and never reacts."""
        return not self.reacts and self._is_vectorized

    @property
    def _is_vectorized(self) -> bool:
        return bool(getattr(self.target, "vectorized", False))

    def reacting_to(self, history: History) -> "CustomLoss":
        """Return a copy of this loss that reads the given history."""
        return replace(self, history=history)

    def _call_parameters(self) -> dict[str, inspect.Parameter]:
        """Return the parameters of the target class's `__call__`, without `self`."""
        signature = inspect.signature(self.target.__call__)  # type: ignore[operator]
        is_static = isinstance(inspect.getattr_static(self.target, "__call__"), staticmethod)
        return dict(list(signature.parameters.items())[0 if is_static else 1 :])

    @functools.cached_property
    def random(self) -> bool:  # type: ignore[override]
        """Whether the losses depend on the seed."""
        return self._is_created_per_seed or self._takes_seed

    def losses(self) -> LossEvaluator:
        return python_losses(self._evaluate, self.n, np.empty((0, 3)))

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        """Return a row for each round: t, a seed for that round, and the seed of the run."""
        seeds = np.floor(rng.random(len(rounds)) * 2**53)
        run_seed = seed_of(rng) if self._is_created_per_seed else 0
        return np.column_stack([rounds, seeds, np.full(len(rounds), run_seed)])

    def tabulate(self, data: Floats, walk: Walk) -> tuple[Floats, Floats]:
        return self._tabulate(data, walk_to_matrix(walk, self.n))

    def evaluate_set(self, data: Floats, S: tuple[int, ...]) -> tuple[Floats, Floats]:
        costs, gains = self._tabulate(data, np.isin(np.arange(self.n), S)[None])
        return costs[:, 0], gains[:, 0]

    def check_consistency(
        self, seed: int, searched: float | None, scored: float, size: float
    ) -> None:
        """Raise InputError if the loss has given two different values for the same set and round.

        `searched` is the comparator's total loss as the search found it, if there was a search, and
        `scored` is its total during the run. The tolerance is relative to `size`.
        """
        _oracle_for(self, seed if self._is_created_per_seed else 0).check_repeatability()
        if searched is not None and abs(searched - scored) > TOLERANCE * size:
            raise InputError(
                f"The loss gave two answers for S*: {searched:.6g} in total during the search, "
                f"then {scored:.6g} during the run. {CONSISTENCY_ADVICE}"
            )

    def _tabulate(self, data: Floats, sets: Bools) -> tuple[Floats, Floats]:
        """Return the costs and gains of the sets, with a row for each round in `data`."""
        rounds = [(int(t), int(seed)) for t, seed, _ in data.tolist()]
        return _oracle_for(self, int(data[0, 2])).tabulate(rounds, sets)

    def _evaluate(self, row: list[float], sets: Bools) -> Any:
        """Return the cost and gain of each set, in the round that a row from `draw` describes."""
        return _oracle_for(self, int(row[2])).evaluate(int(row[0]), int(row[1]), sets)

    @functools.cached_property
    def _is_created_per_seed(self) -> bool:
        """Whether the target is a class whose constructor takes the seed of the run."""
        return inspect.isclass(self.target) and "seed" in self.parameter_names

    @property
    def _takes_seed(self) -> bool:
        """Whether each call of the loss takes the seed of its round."""
        called = self.target.__call__ if inspect.isclass(self.target) else self.target
        return "seed" in inspect.signature(called).parameters


@functools.lru_cache(maxsize=2)
def _oracle_for(loss: CustomLoss, seed: int) -> LossOracle:
    """Return the oracle that calls the user's loss. It is reused, along with its cache."""
    if inspect.isclass(loss.target):
        with GlobalRandom(np.random.default_rng(seed)):
            f = flag_holder = loss.create_instance(n=loss.n, seed=seed)
    else:
        f, flag_holder = loss.bind_arguments(n=loss.n), loss.target
        if not hasattr(flag_holder, "vectorized"):  # it may be a functools.partial
            flag_holder = getattr(flag_holder, "func", flag_holder)
    vectorized = bool(getattr(flag_holder, "vectorized", False))
    history_before = loss.history.before if loss.history else empty_history
    return LossOracle(f, loss._takes_seed, vectorized, history_before if loss.reacts else None)
