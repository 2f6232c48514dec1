"""summary.json. A run is finished exactly when it has one."""

import json
from pathlib import Path
from typing import Any

from nsm_bench.errors import InputError
from nsm_bench.support.atomic_write import finish_replacing
from nsm_bench.support.keys.settings import flatten, is_missing, to_json
from nsm_bench.support.locks import locked

FORMAT = 1
SUMMARY_JSON = "summary.json"
REGRET_CSV = "regret.csv"
STATE_CSV = "state.csv"
SWEEP_CSV = "sweep.csv"
LOCK_FILE = ".lock"
JOURNAL_FILE = ".replacing"

# Keys that older summaries lack, with the values that those runs had in effect.
_LATER = {"comparator": "best", "comparator_every": 0, "record_early": False}
_LATER |= {"eta": "auto", "mu": "auto", "record_state": False}
_LATER_BY_LOSS: dict[str, dict[str, Any]] = {
    "random_signs": {"adversary.block": 1, "adversary.gamma": 0.0, "adversary.active": "all"},
    "baskets": {"adversary.layout": "auto"},
}

_CONFIG_KEYS = {"algo", "adversary", "schedule", "rounds", "record_every"}
_SEED_FIELDS = {"seed", "regret", "best_set_exact"}


def is_finished(folder: Path) -> bool:
    """A run that was stopped while its files took their names is first made whole."""
    if (folder / JOURNAL_FILE).exists():
        with locked(folder / LOCK_FILE, f"writing to {folder}"):
            finish_replacing(folder / JOURNAL_FILE)
    return (folder / SUMMARY_JSON).exists()


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY_JSON
    try:
        summary = json.loads(path.read_bytes())
        newer = summary["format"] > FORMAT
        if not newer and not _is_complete(summary):
            raise ValueError
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(f"{path} is damaged, or is not the summary of a run.") from None
    if newer:
        raise InputError(
            f"{path} has format {summary['format']}, but this version reads up to {FORMAT}; "
            "upgrade nsm_bench."
        )
    return summary


def _is_complete(summary: dict[str, Any]) -> bool:
    has_config = summary["config"].keys() >= _CONFIG_KEYS
    seeds = summary["seeds"]
    return has_config and bool(seeds) and all(seed.keys() >= _SEED_FIELDS for seed in seeds)


def flat_settings(config: dict[str, Any]) -> dict[str, Any]:
    """A config by dotted key, as today's version would record it. A missing key means null."""
    # Older runs recorded ??? for a loss's `history` and a schedule's `play`.
    settings = {key: value for key, value in flatten(config).items() if not is_missing(value)}
    later = _LATER | _LATER_BY_LOSS.get(settings["adversary"], {})
    if "adversary.groups" in settings and "." not in settings["adversary"]:  # it has a regularizer
        later["adversary.power"] = 0.5
    return settings | {key: value for key, value in later.items() if key not in settings}


def encode_json(content: Any) -> bytes:
    return (to_json(content) + "\n").encode(errors="backslashreplace")
