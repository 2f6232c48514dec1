"""Let a bare Hydra app answer the flags that only print: --info, --hydra-help and -sc."""

import os
import sys
from collections.abc import Sequence
from unittest.mock import patch

import hydra
from hydra.errors import HydraException
from omegaconf import DictConfig

from nsm_bench.config.hydra_files import CONF, ConfigFiles, describe_hydra_error
from nsm_bench.config.hydra_grammar import quote_for_hydra
from nsm_bench.errors import InputError

# Hydra installs completion for the program's name. It cannot complete after `python -m`.
PROGRAM = "nsm-bench"


def run_bare_app(config_files: ConfigFiles, arguments: Sequence[str], **environment: str) -> None:
    """Run a `@hydra.main` app over the config files, with these arguments and variables."""

    @hydra.main(config_files.main, config_files.name, version_base="1.3")
    def app(_: DictConfig) -> None:
        """Do nothing: Hydra answers the flags without calling the app."""

    built_in = [] if config_files.main == str(CONF) else ["--config-dir", str(CONF)]
    # Hydra reads only sys.argv and the environment. With HYDRA_FULL_ERROR, it raises its errors.
    with (
        patch.object(sys, "argv", [PROGRAM, *built_in, *arguments]),
        patch.dict(os.environ, environment, HYDRA_FULL_ERROR="1"),
    ):
        try:
            app()
        except (HydraException, ValueError) as error:
            raise InputError(describe_hydra_error(error)) from None
        except SystemExit as stop:
            if stop.code:
                raise


def search_path_overrides(config_files: ConfigFiles) -> list[str]:
    """Return the override that adds the user's further config directories, if there are any."""
    folders = ",".join(map(quote_for_hydra, config_files.search_path))
    return [f"hydra.searchpath=[{folders}]"] if folders else []
