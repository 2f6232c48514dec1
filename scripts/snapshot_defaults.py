"""Record the values in conf/ as the ones that we ship. Run this after changing a default."""

import json
from typing import Any

from omegaconf import OmegaConf

from nsm_bench.config.defaults import SNAPSHOT
from nsm_bench.config.file_values import read_file_values
from nsm_bench.config.hydra_files import CONF, DEFAULT_LIPSCHITZ, ConfigFiles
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
    result["experiment"] = {
        name: _experiment_values(name, files) for name in files.options("experiment")
    }
    result["suite"] = {name: _load("suite", name) for name in files.options("suite")}
    return result


def _experiment_values(name: str, files: ConfigFiles) -> dict[str, Any]:
    """Return the values that an experiment's file sets, and the options that it chooses."""
    values = read_file_values({"experiment": name}, files)
    plain = read_file_values({group: values[group] for group in GROUPS}, files)
    written = {*flatten(_load("experiment", name)), *GROUPS}
    return {k: v for k, v in values.items() if k in written or k not in plain or v != plain[k]}


def _load(group: str, name: str) -> Any:
    return OmegaConf.to_container(OmegaConf.load(CONF / group / f"{name}.yaml"))


if __name__ == "__main__":
    SNAPSHOT.write_text(json.dumps(snapshot(), indent=1) + "\n", encoding="utf-8")
