"""The values that we ship in conf/, which stay the reference when a user edits those files.

They are read from shipped.json, which `python scripts/snapshot_defaults.py` writes.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nsm_bench.support.keys.settings import GROUPS

SNAPSHOT = Path(__file__).with_name("shipped.json")
_SHIPPED = json.loads(SNAPSHOT.read_bytes())


def is_shipped(group: str, option: str) -> bool:
    return option in _SHIPPED[group]


def shipped_values(options: Mapping[str, Any], experiment: str | None = None) -> dict[str, Any]:
    """Return the shipped values by dotted key, given the option of some or all of the groups.

    Each group's own value is the name of its default option. An option that we do not ship counts
    as `custom`. The values of a shipped `experiment` come on top.
    """
    values = dict(_SHIPPED["config"])
    for group in GROUPS:
        option = options.get(group, values[group])
        values |= _SHIPPED[group][option if is_shipped(group, option) else "custom"]
    return values | shipped_experiment(experiment)


def shipped_experiment(name: str | None) -> dict[str, Any]:
    """Return the values that conf/experiment/NAME.yaml sets as shipped, if we ship that file."""
    return dict(_SHIPPED["experiment"].get(name, {}))


def shipped_suite(name: str) -> dict[str, Any] | None:
    """Return the sections of conf/suite/NAME.yaml as shipped, or None if we ship no such suite."""
    return _SHIPPED["suite"].get(name)


def changed_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that differ from the shipped values, by dotted key."""
    shipped = shipped_values(settings)
    return {k: v for k, v in settings.items() if k not in shipped or v != shipped[k]}
