"""What to say about a key or an option that does not exist."""

import contextlib
import difflib
import re
from collections.abc import Collection
from pathlib import Path

from nsm_bench.support.keys.settings import GROUPS

# The paper's symbols and other likely guesses, which no spelling check would find.
_MEANT = {
    "t": ["rounds"],
    "horizon": ["rounds"],
    "d": ["delay", "adversary.n"],  # the paper uses it for both
    "l": ["lipschitz"],
    "lr": ["eta", "step_scale"],
    "step_size": ["eta", "step_scale"],
    "seeds": ["repeats"],
    "learner": ["algo"],
    "algorithm": ["algo"],
    "loss": ["adversary"],
    "lambda": ["adversary.lam"],
}


def likely_keys(name: str, known: Collection[str]) -> list[str]:
    """The likeliest comes first: one in the group that was typed, if there is such a key."""
    group, _, short = name.lower().rpartition(".")
    same_ending = sorted(key for key in known if key.rpartition(".")[2] == short)
    by_meaning = [key for key in _MEANT.get(short, []) if key in known]
    spelled_alike = difflib.get_close_matches(name.lower(), set(known) - {group}, cutoff=0.7)
    likely = same_ending or by_meaning or spelled_alike
    return sorted(likely, key=lambda key: key.rpartition(".")[0] != group)


def unknown_key(name: str, known: set[str], without_effect: set[str]) -> str:
    if working := [key for key in likely_keys(name, known) if key not in without_effect]:
        return f"Unknown key {name}. Did you mean {working[0]}?"
    group = name.partition(".")[0]
    if group not in GROUPS:
        return f"Unknown key {name}. `--help all` lists the keys."
    own = sorted(key for key in known - without_effect if key.startswith(f"{group}."))
    return f"Unknown key {name}. Allowed here: {', '.join(own) or 'none'}."


def own_code_called(name: str) -> str | None:
    """Such as mine.Idea for Idea, if a file in the current folder defines it."""
    for file in sorted(Path().glob("*.py")):
        with contextlib.suppress(OSError):
            definition = rf"^(?:class|def) ({re.escape(name)})\b"
            if found := re.search(definition, file.read_text(errors="replace"), re.M | re.I):
                return f"{file.stem}.{found[1]}"
    return None
