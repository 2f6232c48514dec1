"""What to say about a key that does not exist."""

import difflib

from nsm_bench.keys.settings import GROUPS

# The paper's symbols and other likely guesses, which no spelling check would find.
_MEANT = {
    "t": "rounds",
    "horizon": "rounds",
    "d": "delay",
    "l": "lipschitz",
    "eta": "step_scale",
    "lr": "step_scale",
    "mu": "algo.q",
    "seeds": "repeats",
    "learner": "algo",
    "algorithm": "algo",
    "loss": "adversary",
    "lambda": "adversary.lam",
}


def unknown_key(name: str, known: set[str]) -> str:
    short = name.rpartition(".")[2].lower()
    same_ending = sorted(key for key in known if key.rpartition(".")[2] == short)
    close = same_ending or difflib.get_close_matches(
        name.lower(), known - {name.partition(".")[0]}, n=1, cutoff=0.7
    )
    meant = _MEANT.get(short) if not same_ending and short in _MEANT else next(iter(close), None)
    prefix = name.partition(".")[0] + "." if name.partition(".")[0] in GROUPS else ""
    allowed = sorted(key for key in known if key.rpartition(".")[0] == prefix.rstrip("."))
    hint = f" Did you mean {meant}?" if meant else ""
    return f"Unknown key {name}.{hint} Allowed here: {', '.join(allowed) or 'none'}."
