"""An optimiser from nevergrad as a bandit learner. From this folder:

python -m nsm_bench -m algo=black_box.Nevergrad,dbagd,adaptive_bandit rounds=1000 repeats=3
"""

import nevergrad as ng

import nsm_bench


class Nevergrad:
    """Plays the sets that a nevergrad optimiser asks for, and passes their losses on to it."""

    bandit = True

    def __init__(self, n, rounds, optimiser="OptimisticDiscreteOnePlusOne"):
        # nevergrad draws from NumPy's global generator, which the run's seed fixes.
        switches = ng.p.TransitionChoice([False, True], repetitions=n)
        self.optimiser = ng.optimizers.registry[optimiser](switches, budget=rounds)
        self.waiting = {}

    def act(self, t):
        self.waiting[t] = self.optimiser.ask()
        return [j for j, on in enumerate(self.waiting[t].value) if on]

    def observe(self, t, played, loss):
        self.optimiser.tell(self.waiting.pop(t), loss)


if __name__ == "__main__":
    for learner in (Nevergrad, "dbagd"):
        frame = nsm_bench.run(learner, rounds=1000)
        print(getattr(learner, "__name__", learner), frame.regret.iloc[-1])
