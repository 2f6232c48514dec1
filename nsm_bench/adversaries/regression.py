"""The paper's least-squares loss on a real table: which columns predict the target?"""

import numpy as np

from nsm_bench.adversaries import least_squares
from nsm_bench.adversaries.sampled_table import SampledTable
from nsm_bench.game.losses import LossEvaluator, tabulate
from nsm_bench.game.sets.walk import all_subsets
from nsm_bench.readers.table import TableRequest
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.kinds import NAME, key


class Regression(SampledTable):
    example = "sunspots_lags.csv"

    target: str | None = key("the column to predict; null is the last", NAME)

    @property
    def size(self) -> int:
        return len(self.table().names) - 1

    def request(self) -> TableRequest:
        named = ("adversary.target", self.target) if self.target else None
        return super().request()._replace(named_column=named)

    def used_columns(self) -> dict[str, str]:
        return {"target": self.table().names[-1]}

    def element_names(self) -> list[str]:
        return self.table().names[:-1]

    def warnings(self) -> list[str]:
        table = self.table()
        if self.target is None and not table.ends_on_last_column:
            surprise = f"The target is {table.names[-1]!r}, the last numeric column."
            return [*super().warnings(), surprise]
        return super().warnings()

    def losses(self) -> LossEvaluator:
        length, weight = min(self.samples, self.size + 1), 1 / (2 * self.samples)
        return least_squares.from_columns(self.size, length, self.cost_function(), weight)

    def tabulate_all_subsets(self, data: Floats, out: Floats) -> None:
        losses = least_squares.for_all_subsets(self.losses())
        np.subtract(*tabulate(losses, data, all_subsets(self.size)), out=out)

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        # The R of a QR factorisation has the same inner products in at most n + 1 rows.
        triangles = np.asarray(np.linalg.qr(self.batches(rounds, rng), mode="r"))
        return np.ascontiguousarray(triangles.transpose(0, 2, 1))
