"""Answer Hydra's flags that only print: --cfg, --info, --hydra-help and --shell-completion.

All but --cfg are passed on to a bare Hydra app, with our shorthands translated.
"""

import contextlib
import logging
import os
import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Collection, Sequence

import hydra
import yaml
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf

from nsm_bench.cli.hydra_settings import config_files_for
from nsm_bench.cli.overrides import Overrides, split_arguments
from nsm_bench.config.composition import Composition
from nsm_bench.config.hydra_files import CONF, ConfigFiles, describe_hydra_error
from nsm_bench.config.hydra_grammar import parse_sweep_values, quote_for_hydra
from nsm_bench.config.hydra_launching import launch_config
from nsm_bench.config.resolve import resolve
from nsm_bench.config.shorthands import is_config_group, split_choices
from nsm_bench.errors import InputError
from nsm_bench.support.keys.settings import EXTRA_KEYS, format_value

# Hydra installs completion for the program's name. It cannot complete after `python -m`.
PROGRAM = "nsm-bench"


def show_config(overrides: Overrides, section: str, interpolate: bool, package: str | None) -> int:
    """Print the config as YAML, as Hydra's --cfg does, and return the exit code.

    `section` is "job", "hydra" or "all". `interpolate` is --resolve, and `package` is the dotted
    path of the part to print.
    """
    resolved = resolve(overrides.single_values("--cfg shows a single run"), overrides.config_files)
    job = {key: value for key, value in resolved.recorded.items() if key != EXTRA_KEYS}
    out = resolved.experiment.out
    config = {} if section == "hydra" else job | ({"out": out} if out else {})
    if section != "job":
        full_config = launch_config(overrides.hydra, job, out)
        if interpolate:
            OmegaConf.resolve(full_config.hydra)  # what only a running job knows becomes ???
        config["hydra"] = OmegaConf.to_container(full_config.hydra)
    for name in package.split(".") if package else []:
        if not isinstance(config, dict) or name not in config:
            raise InputError(f"--package {package} is not in the config.")
        config = config[name]
    print(yaml.safe_dump(config, sort_keys=False, allow_unicode=True).removesuffix("...\n"), end="")
    return 0


def show_hydra_help(files: ConfigFiles) -> int:
    """Print Hydra's help on its own flags and config groups, and return the exit code."""
    _run_bare_app(files, [*_search_path_overrides(files), *files.hydra, "--hydra-help"])
    return 0


def show_info(mode: str, overrides: Overrides) -> int:
    """Print Hydra's account of how it composes the config, and return the exit code."""
    settings, files = overrides.single_values("--info shows a single run"), overrides.config_files
    Composition(settings, files).unused_keys()  # refuses a mistyped key, which ++ would add
    settings.pop(EXTRA_KEYS, None)
    choices, values = split_choices(settings, files)
    arguments = [*_search_path_overrides(files), *files.hydra_overrides(choices)]
    typed, _ = split_arguments(overrides.arguments)
    for key, value in values.items():
        is_readable = key in typed and parse_sweep_values(key, typed[key], files) == [value]
        text = typed[key] if is_readable else quote_for_hydra(format_value(value))
        arguments.append(f"++{key}={text}")
    _run_bare_app(files, [*arguments, "--info", mode])
    return 0


def complete(
    args: list[str], parser: ArgumentParser, studies: Collection[str], readers: Collection[str]
) -> int:
    """Install, uninstall or answer tab completion, and return the exit code.

    `args` follow -sc, as in ["install=bash"]. `parser` reads the line that is being completed.
    `studies` are the commands that take overrides, and `readers` those that take paths.
    """
    if len(args) != 1 or not re.fullmatch(r"(install|uninstall|query)=\w+", args[0]):
        raise InputError("--shell-completion takes install=SHELL or uninstall=SHELL.")
    if not args[0].startswith("query="):
        _run_bare_app(ConfigFiles(), ["-sc", *args])
        return 0
    line = os.environ.get("COMP_LINE", "").lstrip().partition(" ")[2]  # without the program
    *earlier, word = re.split(r"\s+", line.lstrip())
    if not earlier:
        print(*(name for name in (*studies, *readers) if name.startswith(word)), sep="\n")
    if not word.startswith("-") and not set(earlier[:1]) & {*readers}:
        with contextlib.suppress(InputError):  # a message would garble the unfinished line
            _complete_override(args[0], parser.parse_intermixed_args(earlier), word)
    return 0


def _complete_override(query: str, options: Namespace, word: str) -> None:
    """Let Hydra complete `word`, given the config files and options that earlier words chose."""
    texts, hydra_overrides = split_arguments([arg for arg in options.args if "=" in arg])
    files = config_files_for(options, hydra_overrides)
    groups = {key: text for key, text in texts.items() if is_config_group(key, files)}
    choices, _ = split_choices({key: text.split(",")[0] for key, text in groups.items()}, files)
    line = [PROGRAM, *_search_path_overrides(files), *files.hydra_overrides(choices), word]
    _run_bare_app(files, ["-sc", query], COMP_LINE=" ".join(line))


def _run_bare_app(files: ConfigFiles, arguments: Sequence[str], **environment: str) -> None:
    """Run a `@hydra.main` app over the config files, with these arguments and variables."""
    from unittest.mock import patch  # here, because every run imports this module

    @hydra.main(files.main, files.name, version_base="1.3")
    def app(_: DictConfig) -> None:
        """Do nothing: Hydra answers the flags without calling the app."""

    built_in = [] if files.main == str(CONF) else ["--config-dir", str(CONF)]
    # Hydra reads only sys.argv and the environment. With HYDRA_FULL_ERROR, it raises its errors.
    with (
        patch.object(sys, "argv", [PROGRAM, *built_in, *arguments]),
        patch.dict(os.environ, environment, HYDRA_FULL_ERROR="1"),
        # Hydra prints through logging, which would show a traceback per line in `--info | head`.
        patch.object(logging, "raiseExceptions", False),
    ):
        try:
            app()
        except (HydraException, ValueError) as error:
            raise InputError(describe_hydra_error(error)) from None
        except SystemExit as stop:
            if stop.code:
                raise


def _search_path_overrides(files: ConfigFiles) -> list[str]:
    """Return the override that adds the user's further config directories, if there are any."""
    folders = ",".join(map(quote_for_hydra, files.search_path))
    return [f"hydra.searchpath=[{folders}]"] if folders else []
