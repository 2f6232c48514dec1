"""Which of ten measurements predict diabetes? Needs scikit-learn, which ships the data.

A fit takes a millisecond, so trying all 1,024 sets in every round would take hours. Regret is
measured against a given set instead: all ten features. From this folder:

python -m nsm_bench algo=adaptive adversary=feature_selection.HeldOutError rounds=200 \\
    'comparator=[0,1,2,3,4,5,6,7,8,9]'
"""

import numpy as np
from sklearn.datasets import load_diabetes
from sklearn.linear_model import Ridge

import nsm_bench


class HeldOutError:
    """A price for each feature in S, minus the R² of a ridge regression on those features."""

    def __init__(self, price=0.01):
        self.X, self.y = load_diabetes(return_X_y=True)
        self.price = price

    def __call__(self, t, S, seed):
        """Return the features' cost, and the share of variance they explain on a held-out half."""
        if not S:
            return 0.0, 0.0
        train, test = np.array_split(np.random.default_rng(seed).permutation(len(self.y)), 2)
        X = self.X[:, sorted(S)]
        model = Ridge(alpha=0.1).fit(X[train], self.y[train])
        return self.price * len(S), model.score(X[test], self.y[test])


if __name__ == "__main__":
    frame = nsm_bench.run("adaptive", HeldOutError, rounds=200, comparator=range(10))
    names = load_diabetes().feature_names
    print("chosen", *(names[j] for j in frame.attrs["seeds"][0]["final_set"]))
    print("regret", frame.regret.iloc[-1])
