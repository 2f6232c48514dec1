"""Read the user's settings for Hydra itself, from the command line and from config files.

Each setting is either applied or refused with a reason. None is silently ignored.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from nsm_bench.config.hydra_files import CONF, ConfigFiles
from nsm_bench.config.hydra_grammar import parse_override_value
from nsm_bench.errors import InputError

FOLDER_KEYS = ("hydra.run.dir", "hydra.sweep.dir")
_UNSUPPORTED = {
    "hydra.sweep.subdir": "a job's folder is named after its values, so that a sweep can resume",
    "hydra.sweeper._target_": "sweeper plug-ins choose values; list them, as in delay=0,500",
}
_INTERNAL_KEYS = ("runtime", "overrides", "searchpath", "job.override_dirname", "job.config_name")


def config_files_for(
    path: str | None, name: str, folder: str | None, hydra: list[str]
) -> ConfigFiles:
    """Return where to find the config files, according to the command line.

    `path`, `name` and `folder` are the values of --config-path, --config-name and --config-dir.
    `hydra` holds the overrides meant for Hydra itself, such as hydra.searchpath=....
    """
    for flag, given in (("--config-path", path), ("--config-dir", folder)):
        if given and not os.path.isdir(given):
            raise InputError(f"{flag} {given} is not a folder.")
    if sweeper := [arg for arg in hydra if "hydra/sweeper=" in arg and "=basic" not in arg]:
        raise InputError(
            f"{sweeper[0]} is not supported: {_UNSUPPORTED['hydra.sweeper._target_']}."
        )
    main, name = os.path.abspath(path or CONF), name.removesuffix(".yaml")
    others = [os.path.abspath(folder)] if folder else []
    # ConfigFiles sets hydra.searchpath itself, so the user's entries must be passed on to it.
    files = [file for root in (main, *others) if (file := Path(root, f"{name}.yaml")).is_file()]
    searchpaths = [arg for arg in hydra if arg.lstrip("+").startswith("hydra.searchpath=")]
    if searchpaths:
        others += parse_override_value(searchpaths[-1])
    elif files and files[0].parent != CONF:
        others += OmegaConf.select(OmegaConf.load(files[0]), "hydra.searchpath", default=[])
    if files and not path:
        main = str(Path(files[0]).parents[name.count("/")])
    remaining = tuple(arg for arg in hydra if arg not in searchpaths)
    return ConfigFiles(main, name, tuple(others), remaining)


def shadowed_file_warnings(config_files: ConfigFiles, folder: str | None) -> list[str]:
    """Return a warning for each file in --config-dir (`folder`) that a built-in file hides.

    Hydra searches that folder last, so a built-in file of the same name wins.
    """
    files = (file.relative_to(CONF) for file in CONF.rglob("*.yaml")) if folder else ()
    return [
        f"{Path(str(folder), file)} is ignored, as a built-in file has that name; "
        "rename it, or use --config-path to put your folder first."
        for file in files
        if Path(str(folder), file).is_file() and os.path.abspath(str(folder)) != config_files.main
    ]


def changed_hydra_settings(
    config_files: ConfigFiles, experiment: Mapping[str, str]
) -> dict[str, Any]:
    """Return Hydra's settings that differ from our defaults, by dotted key.

    `experiment` selects an experiment file, which may change them too. Raise InputError for a
    setting that is not supported.
    """
    if not experiment and config_files == ConfigFiles(search_path=config_files.search_path):
        return {}
    defaults, actual = (
        _flatten("hydra", section)
        for section in (ConfigFiles().hydra_section({}), config_files.hydra_section(experiment))
    )
    changed = {key: value for key, value in actual.items() if defaults.get(key) != value}
    if key := min(changed.keys() & _UNSUPPORTED, default=""):
        raise InputError(f"{key} is not supported: {_UNSUPPORTED[key]}.")
    if "hydra.launcher._target_" in changed:  # report a new launcher as one change
        changed = {k: v for k, v in changed.items() if not k.startswith("hydra.launcher.")}
        changed["hydra/launcher"] = {k: v for k, v in actual.items() if ".launcher." in k}
    return changed


def _flatten(key: str, value: Any) -> dict[str, Any]:
    """Return the nested value at `key` as a dict of dotted keys, without Hydra's internal ones."""
    if key.removeprefix("hydra.") in _INTERNAL_KEYS:
        return {}
    if not isinstance(value, dict) or key == "hydra.sweeper.params":
        return {key: value}
    return {k: v for name in value for k, v in _flatten(f"{key}.{name}", value[name]).items()}
