"""The names of a run's files, and reading summary.json, which only a finished run has."""

import json
from pathlib import Path
from typing import Any

from nsm_bench.errors import InputError
from nsm_bench.support.atomic_write import finish_replacing
from nsm_bench.support.keys.settings import EXTRA_KEYS, flatten, is_missing, to_json
from nsm_bench.support.locks import locked

FORMAT = 1  # the version of summary.json's layout
SUMMARY_JSON = "summary.json"
REGRET_CSV = "regret.csv"
STATE_CSV = "state.csv"
SWEEP_CSV = "sweep.csv"
LOCK_FILE = ".lock"
JOURNAL_FILE = ".replacing"  # exists while a run's files are being renamed to their final names

# Keys that older summaries lack, with the values that those runs had in effect.
_ADDED_KEYS = {"comparator": "best", "comparator_every": 0, "record_early": False}
_ADDED_KEYS |= {"eta": "auto", "mu": "auto", "record_state": False}
_ADDED_KEYS_BY_ADVERSARY: dict[str, dict[str, Any]] = {
    "random_signs": {"adversary.block": 1, "adversary.gamma": 0.0, "adversary.active": "all"},
    "baskets": {"adversary.layout": "auto"},
}

# What every summary must have, in its config and for each seed.
_CONFIG_KEYS = {"algo", "adversary", "schedule", "rounds", "record_every"}
_SEED_FIELDS = {"seed", "regret", "best_set_exact"}


def is_finished(folder: Path) -> bool:
    """Return whether the folder holds a finished run.

    If a run was stopped while renaming its files to their final names, the renaming is completed
    first.
    """
    if (folder / JOURNAL_FILE).exists():
        with locked(folder / LOCK_FILE, f"writing to {folder}"):
            finish_replacing(folder / JOURNAL_FILE)
    return (folder / SUMMARY_JSON).exists()


def read_summary(folder: Path) -> dict[str, Any]:
    """Return the folder's summary.json. Raise InputError if it is damaged or of a newer format."""
    path = folder / SUMMARY_JSON
    try:
        summary = json.loads(path.read_bytes())
        newer = summary["format"] > FORMAT
        if not newer and not _has_required_fields(summary):
            raise ValueError
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(f"{path} is damaged, or is not the summary of a run.") from None
    if newer:
        raise InputError(
            f"{path} has format {summary['format']}, but this version reads up to {FORMAT}; "
            "upgrade nsm_bench."
        )
    return summary


def _has_required_fields(summary: dict[str, Any]) -> bool:
    has_config = summary["config"].keys() >= _CONFIG_KEYS
    seeds = summary["seeds"]
    return has_config and bool(seeds) and all(seed.keys() >= _SEED_FIELDS for seed in seeds)


def flat_settings(config: dict[str, Any]) -> dict[str, Any]:
    """Flatten a stored config to dotted keys, and fill in the keys that later versions added.

    A key that is absent from the result has the value null.
    """
    # Older runs recorded ??? for a loss's `history` and a schedule's `play`.
    settings = {key: value for key, value in flatten(config).items() if not is_missing(value)}
    settings.pop(EXTRA_KEYS, None)  # a list of names, not a setting
    added = _ADDED_KEYS | _ADDED_KEYS_BY_ADVERSARY.get(settings["adversary"], {})
    if "adversary.groups" in settings and "." not in settings["adversary"]:  # it has a regularizer
        added["adversary.power"] = 0.5
    return settings | {key: value for key, value in added.items() if key not in settings}


def encode_json(content: Any) -> bytes:
    """Return the content as the bytes of a JSON file."""
    return (to_json(content) + "\n").encode(errors="backslashreplace")
