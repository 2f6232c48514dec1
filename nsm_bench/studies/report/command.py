"""Reconstruct the command line that repeats a stored run."""

import re
import shlex
from typing import Any

from nsm_bench.config.defaults import changed_settings
from nsm_bench.config.file_values import read_file_values
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.hydra_grammar import quote_for_hydra
from nsm_bench.config.targets import is_verbatim
from nsm_bench.storage.runs import Run
from nsm_bench.storage.summary import flat_settings
from nsm_bench.support.keys.settings import EXTRA_KEYS, GROUPS, format_value


def command_for(run: Run) -> str:
    """Return the command that repeats a run, with only the keys that differ from the defaults.

    The defaults are both the shipped values and those now in conf/, which the user may have edited.
    A run that chose an option from the user's own config files is repeated from its .hydra copy.
    """
    settings, config_files = run.settings, ConfigFiles()
    names = [(group, str(settings[group])) for group in GROUPS]
    from_files = any("." not in name and name not in config_files.options(g) for g, name in names)
    if from_files and (run.folder / ".hydra").is_dir():
        arguments = ["--config-path", str(run.folder / ".hydra"), "--config-name", "config"]
    else:
        recorded = flat_settings(run.summary["config"])
        overrides = {"algo": settings["algo"]} | changed_settings(recorded)
        overrides |= _changed_by_the_files(recorded, config_files)
        for key in run.summary.get("defaulted", []):
            if isinstance(overrides.get(key), dict):  # Hydra cannot quote a dictionary's keys
                del overrides[key]
        extra_keys = run.summary["config"].get(EXTRA_KEYS, ())
        arguments = [
            f"{'+' * (key.partition('.')[0] in extra_keys)}{key}={_format_override(key, value)}"
            for key, value in overrides.items()
        ]
    return shlex.join(["python", "-m", "nsm_bench", *arguments])


def _changed_by_the_files(recorded: dict[str, Any], config_files: ConfigFiles) -> dict[str, Any]:
    """Return the recorded settings that the files in conf/, as they are now, would not give."""
    choices = {
        group: recorded[group] if recorded[group] in config_files.options(group) else "custom"
        for group in GROUPS
    }
    default_options = read_file_values({}, config_files)
    values = read_file_values(choices, config_files) | {g: default_options[g] for g in GROUPS}
    swept = config_files.hydra_section(choices)["sweeper"].get("params") or {}
    swept_keys = {key.lstrip("+") for key in swept}
    return {k: v for k, v in recorded.items() if v != values.get(k, v) or k in swept_keys}


def _format_override(key: str, value: Any) -> str:
    """Format the value of `key` in Hydra's override grammar. `key` is empty for a nested item."""
    if key in GROUPS or (is_verbatim(key) and isinstance(value, str)):
        return str(value)
    if isinstance(value, list):
        return f"[{','.join(_format_override('', item) for item in value)}]"
    if isinstance(value, dict):
        items = [f"{name}:{_format_override('', item)}" for name, item in value.items()]
        return "{" + ",".join(items) + "}"
    if isinstance(value, float) and (not key or "." in key):
        return repr(value)  # custom code may treat 1.0 and 1 differently
    if not isinstance(value, str):
        return format_value(value)
    is_word = re.fullmatch(r"(?!true|false|null|inf|nan)[a-z_]+", value)
    return value if is_word else quote_for_hydra(value)
