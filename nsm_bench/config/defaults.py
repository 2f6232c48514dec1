"""Compare a stored run's settings with the defaults."""

from collections.abc import Mapping
from typing import Any

from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.support.keys.settings import GROUPS, flatten


def changed_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that differ from their defaults, by dotted key.

    All keys of an option that is not built in count as changed.
    """
    config_files = ConfigFiles()
    defaults = {group: config_files.defaults({})[group]["name"] for group in GROUPS}
    for group in GROUPS:
        option = settings[group] if settings[group] in config_files.options(group) else "custom"
        values = flatten(config_files.defaults({group: option}))
        defaults |= {k: v for k, v in values.items() if k.startswith(f"{group}.")}
        if group == "adversary":  # its file also sets top-level keys, such as lipschitz
            defaults |= {k: v for k, v in values.items() if k.partition(".")[0] not in GROUPS}
    return {k: v for k, v in settings.items() if k not in defaults or v != defaults[k]}
