"""Answer --info, --hydra-help and --shell-completion, with our shorthands translated."""

import contextlib
import os
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Collection

from nsm_bench.cli.hydra_settings import config_files_for
from nsm_bench.cli.overrides import Overrides, split_arguments
from nsm_bench.config.composition import Composition
from nsm_bench.config.hydra_app import PROGRAM, run_bare_app, search_path_overrides
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.hydra_grammar import parse_sweep_values, quote_for_hydra
from nsm_bench.config.shorthands import is_config_group, split_choices
from nsm_bench.errors import InputError
from nsm_bench.support.keys.settings import EXTRA_KEYS, format_value


def show_hydra_help(files: ConfigFiles) -> int:
    """Print Hydra's help on its own flags and config groups, and return the exit code."""
    run_bare_app(files, [*search_path_overrides(files), *files.hydra, "--hydra-help"])
    return 0


def show_info(mode: str, overrides: Overrides) -> int:
    """Print Hydra's account of how it composes the config, and return the exit code."""
    settings, files = overrides.single_values("--info shows a single run"), overrides.config_files
    Composition(settings, files).unused_keys()  # refuses a mistyped key, which ++ would add
    settings.pop(EXTRA_KEYS, None)
    choices, values = split_choices(settings, files)
    arguments = [*search_path_overrides(files), *files.hydra_overrides(choices)]
    typed, _ = split_arguments(overrides.arguments)
    for key, value in values.items():
        is_readable = key in typed and parse_sweep_values(key, typed[key], files) == [value]
        text = typed[key] if is_readable else quote_for_hydra(format_value(value))
        arguments.append(f"++{key}={text}")
    run_bare_app(files, [*arguments, "--info", mode])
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
        run_bare_app(ConfigFiles(), ["-sc", *args])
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
    texts, hydra = split_arguments([arg for arg in options.args if "=" in arg])
    files = config_files_for(options.config_path, options.config_name, options.config_dir, hydra)
    groups = {key: text for key, text in texts.items() if is_config_group(key, files)}
    choices, _ = split_choices({key: text.split(",")[0] for key, text in groups.items()}, files)
    line = [PROGRAM, *search_path_overrides(files), *files.hydra_overrides(choices), word]
    run_bare_app(files, ["-sc", query], COMP_LINE=" ".join(line))
