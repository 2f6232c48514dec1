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
    """Feature selection for least squares on a table. The elements are the feature columns.

    Each round takes `samples` rows, with features A and target y. With ℓ(x) = ‖Ax −
    y‖²/(2·samples),

        gain(S) = ℓ(0) − min {ℓ(x) : supp(x) ⊆ S},

    and the cost is a regularizer. A column that depends linearly on the others in S adds no gain.

    Parameters
    ----------
    target : str or None
        The column to predict; by default, the last numeric one.

    See Also
    --------
    SampledTable : The keys that choose the table, each round's rows and the regularizer.

    References
    ----------
    Lin, Pacchiano, Yu and Jordan, ICML 2022: the structured sparse learning example in Section 3.1.
    """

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
        warnings, table = super().warnings(), self.table()
        if self.target is None and not table.ends_on_last_column:
            warnings.append(f"The target is {table.names[-1]!r}, the last numeric column.")
        return warnings

    def losses(self) -> LossEvaluator:
        length, weight = min(self.samples, self.size + 1), 1 / (2 * self.samples)
        return least_squares.gram_schmidt_losses(self.size, length, self.cost_function(), weight)

    def tabulate_all_subsets(self, data: Floats, out: Floats) -> None:
        losses = least_squares.ascending_gram_schmidt_losses(self.losses())
        np.subtract(*tabulate(losses, data, all_subsets(self.size)), out=out)

    def draw(self, rounds: Ints, rng: np.random.Generator) -> Floats:
        """Return each round's [A y], compressed to at most n + 1 rows and stored by column."""
        # The R of a QR factorisation has the same inner products in at most n + 1 rows.
        triangles = np.asarray(np.linalg.qr(self.draw_batches(rounds, rng), mode="r"))
        return np.ascontiguousarray(triangles.transpose(0, 2, 1))
