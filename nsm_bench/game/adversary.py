"""The base class of adversaries, which supply the loss of each round."""

from typing import ClassVar

import numpy as np

from nsm_bench.errors import InputError
from nsm_bench.game.losses import LossEvaluator, tabulate
from nsm_bench.game.sets.walk import Walk, all_subsets, chain
from nsm_bench.game.views import History
from nsm_bench.support.arrays import Bools, Floats, Ints
from nsm_bench.support.keys.component import Component


class Adversary(Component):
    """The configuration of a sequence of losses f_t = cost_t − gain_t.

    A subclass must define two methods. `draw` generates the numbers that define each round's loss
    (the round's *data*), and `losses` returns the object that evaluates sets from that data. The
    other methods describe the losses, or can be overridden with something faster.
    """

    # Whether the best set S* can be found from the sum of the rounds' data.
    additive: ClassVar[bool] = False
    random: ClassVar[bool] = True  # the losses can differ from seed to seed
    reacts: ClassVar[bool] = False  # a round's loss depends on the sets played before it
    # Whether looking a set up in a table of all subsets is faster than evaluating it in its round.
    prefers_subset_table: ClassVar[bool] = False
    longest_block: ClassVar[int] = 2**16  # the most rounds that may be evaluated at once

    @property
    def size(self) -> int:
        """The size n of the ground set: the key `n`, unless a table determines it."""
        return int(vars(self)["n"])

    def reacting_to(self, history: History) -> "Adversary":
        """Return a copy of this adversary that reacts to the sets in one seed's `history`.

        Without a history, an adversary that reacts behaves as if ∅ had always been played.
        """
        raise NotImplementedError

    def losses(self) -> LossEvaluator:
        """Return a new evaluator for these losses, whose `data` has no rows yet."""
        raise NotImplementedError

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        """Return the data of the given consecutive rounds, as rows for `LossEvaluator.data`.

        The result must not depend on how the rounds are split between calls.
        """
        raise NotImplementedError

    def tabulate(self, data: Floats, walk: Walk) -> tuple[Floats, Floats]:
        """Return costs and gains, with a row per round of `data` and a column per set of `walk`."""
        return tabulate(self.losses(), data, walk)

    def tabulate_chain(self, data: Floats) -> tuple[Floats, Floats]:
        """Return costs and gains on the chain ∅, {0}, {0, 1}, …, from which L is measured.

        If the cost and the gain never decrease, the first and the last set are enough.
        """
        return self.tabulate(data, chain(range(self.size)))

    def tabulate_all_subsets(self, data: Floats, out: Floats) -> None:
        """Write the losses into `out`, with a row per round and a column per `all_subsets` set."""
        np.subtract(*self.tabulate(data, all_subsets(self.size)), out=out)

    def evaluate_set(self, data: Floats, S: tuple[int, ...]) -> tuple[Floats, Floats]:
        """Return the cost and the gain of the set S in each round of `data`."""
        costs, gains = self.tabulate(data, chain(S))
        return costs[:, -1], gains[:, -1]

    def check_consistency(
        self, seed: int, searched: float | None, scored: float, size: float
    ) -> None:
        """Raise InputError if, during a seed, the loss gave two values for one set and round.

        Only a custom loss can do so. `searched` is the comparator's total loss according to the
        search for it (None if there was no search), and `scored` is the same total according to the
        regret calculation. `size` is the sum of the absolute losses, which scales the tolerance.
        """

    def alpha_beta(self) -> tuple[float, float]:
        """Return an α of the cost and a β of the gain that are valid in every round."""
        return 1.0, 1.0

    def makes_learning_impossible(self, rounds: Ints, delays: Ints) -> bool:
        """Return whether these delays give every learner the same mean regret by construction."""
        return False

    def planted_support(self, rounds: Ints) -> Bools | None:
        """Return the true support as a Boolean row for each round, or None if there is none."""
        return None

    def element_names(self) -> list[str] | None:
        """Return the name of each element, or None if the elements have only numbers."""
        return None

    def interval_costs(self) -> Floats | None:
        """Return an interval's cost by its length, 0 to n, if some interval is a best set.

        Return None if the search for the best set cannot be limited to intervals.
        """
        return None

    def summarise_rounds(self, data: Floats) -> Floats:
        """Return a summary of these rounds that determines an additive loss's total over them.

        The summaries of two blocks can be added.
        """
        return np.asarray(data.sum(axis=0))

    def total_losses(self, summed_data: Floats, walk: Walk) -> Floats:
        """Return each set's total loss over the rounds that `summed_data` summarises."""
        return np.asarray(np.subtract(*self.tabulate(summed_data[None], walk))[0])

    def best_set_of_sum(self, summed_data: Floats) -> tuple[int, ...] | None:
        """Return the best set for a result of `summarise_rounds`, or None if a search is needed."""
        return None

    def work_per_round(self) -> int:
        """Return roughly how many numbers `draw` handles per round, to choose a block length."""
        return int(np.prod(self.losses().data.shape[1:]))

    def check_at_most_n(self, name: str, value: int) -> None:
        """Raise InputError if the value of the key `adversary.<name>` is greater than n."""
        if value > (n := self.size):
            raise InputError(f"adversary.{name}={value} is not allowed: at most adversary.n={n}.")
