"""A service that may show five of twelve offers. Two processes share one learner through a file.

It starts from last month's log. Run it again, and it goes on from where it stopped.
"""

import contextlib
import multiprocessing
from pathlib import Path

import numpy as np
from filelock import FileLock

import nsm_bench

FILE, BUDGET = Path("service.npz"), 5
WORTH = np.linspace(-0.3, 1.0, 12)  # of each offer; the service does not know it
SURCHARGE = 0.2  # for each offer over budget; keep it below what an offer is worth


def outcome(shown, rng):
    """Simulate a visitor, and return the loss: minus the worth of the offers shown, plus noise."""
    return rng.normal(-WORTH[list(shown)].sum(), 0.5)


def from_the_log(rng, seed=0):
    """Return a new learner that has been trained on a simulated log of 200 visitors."""
    learner = nsm_bench.Learner("adaptive_bandit", len(WORTH), seed=seed)
    for _ in range(200):
        shown = rng.choice(len(WORTH), rng.integers(1, BUDGET + 1), replace=False)
        learner.learn(shown, outcome(shown, rng))
    return learner


def within_budget(chosen, rng):
    """Return the chosen offers, or BUDGET of them at random if there are too many."""
    return set(rng.permutation(sorted(chosen))[:BUDGET].tolist())


def report(learner, ticket, chosen, shown, loss):
    """Give the learner the loss of the offers shown, or None if the visitor never answered."""
    if loss is None:
        learner.forget(ticket)
        return
    # The loss counts for the chosen set too. The surcharge makes the weakest offers drop out.
    learner.tell(ticket, loss + SURCHARGE * (len(chosen) - len(shown)))
    if shown != chosen:
        learner.learn(shown, loss)


@contextlib.contextmanager
def shared_learner():
    """Lock the file and yield the learner in it, then save the learner and release the lock."""
    with FileLock(f"{FILE}.lock"):
        learner = (
            nsm_bench.Learner.load(FILE)
            if FILE.exists()
            else from_the_log(np.random.default_rng(0))
        )
        yield learner
        learner.save(FILE)


def serve(worker, visitors=60):
    """Serve visitors as one worker process. The lock is not held while a visitor decides."""
    rng = np.random.default_rng(worker)
    for _ in range(visitors):
        with shared_learner() as learner:
            chosen, ticket = learner.ask()
        shown = within_budget(chosen, rng)
        loss = outcome(shown, rng) if rng.random() < 0.95 else None  # some never answer
        with shared_learner() as learner:
            report(learner, str(ticket), chosen, shown, loss)


if __name__ == "__main__":
    with multiprocessing.Pool(2) as pool:
        pool.map(serve, [1, 2])
    with shared_learner() as learner:
        chosen, ticket = learner.ask()
        learner.forget(ticket)
    print("round", ticket.round)
    print("favoured", *np.flatnonzero(learner.x > 0.5))
