"""What the user has asked of Hydra itself, in words or in files. None of it is dropped."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from nsm_bench.config.hydra_files import CONF, ConfigFiles
from nsm_bench.config.hydra_grammar import value_of
from nsm_bench.errors import InputError

FOLDER_KEYS = ("hydra.run.dir", "hydra.sweep.dir")
_REFUSED = {
    "hydra.sweep.subdir": "a job's folder is named after its values, so that a sweep can resume",
    "hydra.sweeper._target_": "sweeper plug-ins choose values; list them, as in delay=0,500",
}
_BOOKKEEPING = ("runtime", "overrides", "searchpath", "job.override_dirname", "job.config_name")


def config_files_for(
    path: str | None, name: str, folder: str | None, hydra: list[str]
) -> ConfigFiles:
    """Where to find configs, given --config-path, --config-name, --config-dir and hydra.*."""
    for flag, given in (("--config-path", path), ("--config-dir", folder)):
        if given and not os.path.isdir(given):
            raise InputError(f"{flag} {given} is not a folder.")
    if sweeper := [word for word in hydra if "hydra/sweeper=" in word and "=basic" not in word]:
        raise InputError(f"{sweeper[0]} is not supported: {_REFUSED['hydra.sweeper._target_']}.")
    main, name = os.path.abspath(path or CONF), name.removesuffix(".yaml")
    others = [os.path.abspath(folder)] if folder else []
    # The catalogue sets hydra.searchpath itself, so it takes over the user's.
    files = [file for place in (main, *others) if (file := Path(place, f"{name}.yaml")).is_file()]
    typed = [word for word in hydra if word.lstrip("+").startswith("hydra.searchpath=")]
    if typed:
        others += value_of(typed[-1])
    elif files and files[0].parent != CONF:
        others += OmegaConf.select(OmegaConf.load(files[0]), "hydra.searchpath", default=[])
    if files and not path:
        main = str(Path(files[0]).parents[name.count("/")])
    return ConfigFiles(
        main, name, tuple(others), tuple(word for word in hydra if word not in typed)
    )


def hidden_files(config_files: ConfigFiles, folder: str | None) -> list[str]:
    """Warnings about files in --config-dir that ours hide. Hydra searches that folder last."""
    files = (file.relative_to(CONF) for file in CONF.rglob("*.yaml")) if folder else ()
    return [
        f"{Path(str(folder), file)} is ignored, as a built-in file has that name; "
        "rename it, or use --config-path to put your folder first."
        for file in files
        if Path(str(folder), file).is_file() and os.path.abspath(str(folder)) != config_files.main
    ]


def hydra_settings(config_files: ConfigFiles, experiment: Mapping[str, str]) -> dict[str, Any]:
    """Hydra's settings that differ from our defaults, by dotted key."""
    if not experiment and config_files == ConfigFiles(others=config_files.others):
        return {}
    plain, theirs = (
        _flat("hydra", section)
        for section in (ConfigFiles().hydra_section({}), config_files.hydra_section(experiment))
    )
    changed = {key: value for key, value in theirs.items() if plain.get(key) != value}
    if key := min(changed.keys() & _REFUSED, default=""):
        raise InputError(f"{key} is not supported: {_REFUSED[key]}.")
    if "hydra.launcher._target_" in changed:  # its other keys follow from it
        changed = {k: v for k, v in changed.items() if not k.startswith("hydra.launcher.")}
        changed["hydra/launcher"] = {k: v for k, v in theirs.items() if ".launcher." in k}
    return changed


def _flat(key: str, value: Any) -> dict[str, Any]:
    if key.removeprefix("hydra.") in _BOOKKEEPING:
        return {}
    if not isinstance(value, dict) or key == "hydra.sweeper.params":
        return {key: value}
    return {k: v for name in value for k, v in _flat(f"{key}.{name}", value[name]).items()}
