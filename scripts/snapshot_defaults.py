"""Record the values in conf/ as the ones that we ship. Run this after changing a default."""

import json
from typing import Any

from nsm_bench.config.defaults import SNAPSHOT
from nsm_bench.config.hydra_files import DEFAULT_LIPSCHITZ, ConfigFiles
from nsm_bench.support.keys.settings import GROUPS, flatten


def snapshot() -> dict[str, Any]:
    """Return the top-level values, and for each option the values that its file sets."""
    files = ConfigFiles()
    values, chosen = files.compose({})
    result: dict[str, Any] = {"config": values | {group: chosen[group] for group in GROUPS}}
    for group in GROUPS:
        result[group] = {}
        for option in files.options(group):
            values, _ = files.compose({group: option})
            result[group][option] = flatten({group: values[group]})
            if group == "adversary":
                default = values[DEFAULT_LIPSCHITZ]
                result[group][option] |= {"lipschitz": default, DEFAULT_LIPSCHITZ: default}
    return result


if __name__ == "__main__":
    SNAPSHOT.write_text(json.dumps(snapshot(), indent=1) + "\n", encoding="utf-8")
