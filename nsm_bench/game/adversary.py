"""What an adversary provides: a config class that draws each round's data."""

from typing import ClassVar

import numpy as np

from nsm_bench.game.losses import LossEvaluator, tabulate
from nsm_bench.game.sets.walk import Walk, all_subsets, chain
from nsm_bench.game.views import History
from nsm_bench.support.arrays import Bools, Floats, Ints
from nsm_bench.support.keys.component import Component


class Adversary(Component):
    # Whether S* can be found from the sum of the rounds' data.
    additive: ClassVar[bool] = False
    longest_block: ClassVar[int] = 2**16  # rounds

    @property
    def size(self) -> int:
        """The size of the ground set: the key `n`, unless a table decides it."""
        return int(vars(self)["n"])

    @property
    def random(self) -> bool:
        """Whether the losses can differ from seed to seed."""
        return True

    @property
    def prefers_subset_table(self) -> bool:
        """Whether looking a set up is far quicker than evaluating it."""
        return False

    @property
    def reacts(self) -> bool:
        """Whether a round's loss depends on the sets played before it."""
        return False

    def reacting_to(self, history: History) -> "Adversary":
        """Itself in one run. Without a history, it acts as if ∅ had always been played."""
        raise NotImplementedError

    def losses(self) -> LossEvaluator:
        """The evaluator, with no rounds in it yet."""
        raise NotImplementedError

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        """A row of `Losses.data` for each round, the same however the rounds are split up."""
        raise NotImplementedError

    def tabulate(self, data: Floats, walk: Walk) -> tuple[Floats, Floats]:
        """Costs and gains, with a row for each round in `data` and a column for each set."""
        return tabulate(self.losses(), data, walk)

    def tabulate_chain(self, data: Floats) -> tuple[Floats, Floats]:
        """Costs and gains on ∅, {0}, {0, 1}, …, for L. If they never fall, the two ends will do."""
        return self.tabulate(data, chain(range(self.size)))

    def tabulate_all_subsets(self, data: Floats, out: Floats) -> None:
        """The losses, with a column for each set of `all_subsets`."""
        np.subtract(*self.tabulate(data, all_subsets(self.size)), out=out)

    def evaluate_set(self, data: Floats, S: tuple[int, ...]) -> tuple[Floats, Floats]:
        """One set's cost and gain in each round."""
        costs, gains = self.tabulate(data, chain(S))
        return costs[:, -1], gains[:, -1]

    def check_consistency(
        self, seed: int, searched: float | None, scored: float, size: float
    ) -> None:
        """After a seed, raise if the loss has given two answers to the same question.

        The comparator's total loss is given as the search found it and as the score did.
        """

    def alpha_beta(self) -> tuple[float, float]:
        """Values that hold in every round."""
        return 1.0, 1.0

    def makes_learning_impossible(self, rounds: Ints, delays: Ints) -> bool:
        """Whether, under these delays, every learner has the same mean regret by construction."""
        return False

    def planted(self, rounds: Ints) -> Bools | None:
        """The true support in each round, if there is one."""
        return None

    def element_names(self) -> list[str] | None:
        return None

    def interval_costs(self) -> Floats | None:
        """The cost of an interval by its length, if a best set is sure to be an interval."""
        return None

    def summed(self, data: Floats) -> Floats:
        """What an additive loss needs to know of these rounds. Two such results can be added."""
        return np.asarray(data.sum(axis=0))

    def total(self, summed_data: Floats, walk: Walk) -> Floats:
        """Each set's loss over all the rounds of the sum."""
        return np.asarray(np.subtract(*self.tabulate(summed_data[None], walk))[0])

    def best_set_of_sum(self, summed_data: Floats) -> tuple[int, ...] | None:
        """The best set of an additive loss, if it can be found without a search."""
        return None

    def work_per_round(self) -> int:
        """Roughly how many numbers drawing one round touches. It sets the size of a block."""
        return int(np.prod(self.losses().data.shape[1:]))
