"""A loop around a live learner. Its losses are pickled by name, which any Python can open."""

import functools


def price(t, S):
    return sum((t * (j + 1)) % 5 / 4 - 0.6 + 0.05 * j for j in S)


def serve(learner, waiting, rounds):
    """Return the sets played. Every third round tells nothing, and the next one catches up."""
    sets = []
    for t in rounds:
        S, ticket = learner.ask()
        sets.append("".join(map(str, sorted(S))) or "-")
        waiting.append((t, S, ticket))
        while len(waiting) > 5 and t % 3:
            s, played, ticket = waiting.pop(t % 2)
            f = functools.partial(price, s)
            learner.tell(ticket, f(played) if learner.bandit else f)
    return " ".join(sets)
