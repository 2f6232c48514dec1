"""Read the user's settings for Hydra itself, from the command line and from config files.

Each setting is either applied or refused with a reason. None is silently ignored.
"""

import contextlib
import os
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from nsm_bench.config.hydra_files import CONF, ConfigFiles
from nsm_bench.config.hydra_grammar import parse_override_value
from nsm_bench.config.shorthands import is_config_group, split_choices
from nsm_bench.errors import InputError

FOLDER_KEYS = ("hydra.run.dir", "hydra.sweep.dir")
_NO_SUBDIR = "a job's folder is named after its values, so that a sweep can resume"
_NO_SWEEPERS = "sweeper plug-ins choose values; list them, as in delay=0,500"


def config_files_for(options: Namespace, hydra: list[str]) -> ConfigFiles:
    """Return where to find the config files, given --config-path, --config-name and --config-dir.

    `hydra` holds the overrides meant for Hydra itself, such as hydra.searchpath=....
    """
    path, name, folder = options.config_path, options.config_name, options.config_dir
    for flag, given in (("--config-path", path), ("--config-dir", folder)):
        if given and not os.path.isdir(given):
            raise InputError(f"{flag} {given} is not a folder.")
    if sweeper := [arg for arg in hydra if "hydra/sweeper=" in arg and "=basic" not in arg]:
        raise InputError(f"{sweeper[0]} is not supported: {_NO_SWEEPERS}.")
    main, name = os.path.abspath(path or CONF), name.removesuffix(".yaml")
    others = [os.path.abspath(folder)] if folder else []
    # ConfigFiles sets hydra.searchpath itself, so the user's entries must be passed on to it.
    files = [file for root in (main, *others) if (file := Path(root, f"{name}.yaml")).is_file()]
    searchpaths = [arg for arg in hydra if arg.lstrip("+").startswith("hydra.searchpath=")]
    if searchpaths:
        others += parse_override_value(searchpaths[-1])
    elif files:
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


def read_hydra_section(
    values: Mapping[str, list[Any]], config_files: ConfigFiles
) -> dict[str, Any]:
    """Return Hydra's own settings, which the file of any option chosen in `values` may change.

    Raise InputError if the jobs of a sweep would differ in them, or if one is not supported.
    """
    choices = {
        key: [choice for value in each if (choice := _valid_choice(key, value, config_files))]
        for key, each in values.items()
        if is_config_group(key, config_files)
    }
    first = {
        group: option for each in choices.values() if each for group, option in each[0].items()
    }
    section = config_files.hydra_section(first)
    for key, each in choices.items():
        for choice in each[1:]:
            other = config_files.hydra_section(first | choice)
            if differing := [
                name for name in section if section[name] != other[name] and name != "runtime"
            ]:
                raise InputError(
                    f"The options of {key} differ in hydra.{differing[0]}; run them one by one."
                )
    if section["sweep"]["subdir"]:
        raise InputError(f"hydra.sweep.subdir is not supported: {_NO_SUBDIR}.")
    if not section["sweeper"]["_target_"].endswith(".BasicSweeper"):
        raise InputError(f"hydra.sweeper._target_ is not supported: {_NO_SWEEPERS}.")
    return section


def _valid_choice(key: str, value: Any, config_files: ConfigFiles) -> dict[str, str]:
    """Return the choice that key=value makes, or {} if it is invalid, which its job will report."""
    with contextlib.suppress(InputError):
        return split_choices({key: value}, config_files)[0]
    return {}
