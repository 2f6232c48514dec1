"""Suggest what the user meant by a key or an option that does not exist."""

import contextlib
import difflib
import re
from collections.abc import Collection
from pathlib import Path

from nsm_bench.support.keys.settings import GROUPS

# The paper's symbols and other likely guesses, which no spelling check would find.
_KEYS_BY_SYNONYM = {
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
    """Return the known keys that `name` may have meant, with those of its own group first."""
    group, _, short_name = name.lower().rpartition(".")
    same_ending = sorted(key for key in known if key.rpartition(".")[2] == short_name)
    by_meaning = [key for key in _KEYS_BY_SYNONYM.get(short_name, []) if key in known]
    spelled_alike = difflib.get_close_matches(name.lower(), set(known) - {group}, cutoff=0.7)
    likely = same_ending or by_meaning or spelled_alike
    return sorted(likely, key=lambda key: key.rpartition(".")[0] != group)


def unknown_key_message(name: str, known: set[str], ignored: set[str]) -> str:
    """Return the error message for an unknown key. It never suggests one of the `ignored` keys."""
    if suggestions := [key for key in likely_keys(name, known) if key not in ignored]:
        return f"Unknown key {name}. Did you mean {suggestions[0]}?"
    group = name.partition(".")[0]
    if group not in GROUPS:
        return f"Unknown key {name}. `--help all` lists the keys, and +{name}=… adds one."
    allowed = sorted(key for key in known - ignored if key.startswith(f"{group}."))
    return f"Unknown key {name}. Allowed here: {', '.join(allowed) or 'none'}."


def find_custom_code(name: str) -> str | None:
    """Return "mine.Idea" for "Idea" if mine.py in the current directory defines it, or None."""
    for file in sorted(Path().glob("*.py")):
        with contextlib.suppress(OSError):
            definition = rf"^(?:class|def) ({re.escape(name)})\b"
            if found := re.search(definition, file.read_text(errors="replace"), re.M | re.I):
                return f"{file.stem}.{found[1]}"
    return None
