"""Configure Python's logging from Hydra's settings, for the command line only.

Hydra's own code does the work. We add that a log file is created by its first record, and that
libraries and launchers stay quiet.
"""

import contextlib
import logging
from collections.abc import Iterator
from typing import Any

from hydra.core.utils import configure_log
from omegaconf import DictConfig

from nsm_bench.errors import InputError

# These log thousands of lines with hydra.verbose=true, or describe bundles as if they were jobs.
_QUIET_LOGGERS = (
    "numba",
    "matplotlib",
    "PIL",
    "fontTools",
    "hydra._internal",
    "hydra.core",
    "hydra_plugins",
)
_FILE_HANDLERS = ("FileHandler", "RotatingFileHandler", "TimedRotatingFileHandler")


@contextlib.contextmanager
def hydra_logging(config: DictConfig) -> Iterator[None]:
    """Log as hydra.hydra_logging says until a job starts, and remove all handlers at the end."""
    with removing_handlers():
        configure_logging("hydra.hydra_logging", config.hydra.hydra_logging, config.hydra.verbose)
        yield


@contextlib.contextmanager
def removing_handlers() -> Iterator[None]:
    """After the block, close the root logger's handlers and restore its level."""
    root = logging.getLogger()
    level = root.level
    try:
        yield
    finally:  # the process may go on to draw figures, or to run another job
        root.setLevel(level)
        for handler in root.handlers[:]:
            root.removeHandler(handler)
            handler.close()


def configure_logging(key: str, settings: DictConfig, verbose: Any) -> None:
    """Apply the logging config `settings`, which is at `key`, and hydra.verbose.

    Libraries and launchers show only their warnings, unless the user gave them a level.
    """
    try:
        configure_log(settings, verbose)
    except ValueError as error:
        cause = f" ({error.__cause__})" if error.__cause__ else ""
        raise InputError(f"{key}: {error}{cause}.") from None
    for name in _QUIET_LOGGERS:
        logger, package = logging.getLogger(name), logging.getLogger(name.partition(".")[0])
        if logger.level == package.level == logging.NOTSET:
            logger.setLevel(logging.WARNING)


def delay_log_files(job_logging: DictConfig) -> None:
    """Make the standard file handlers in `job_logging` create their files only when needed."""
    for handler in (job_logging.get("handlers") or {}).values():
        module, _, name = str(handler.get("class")).rpartition(".")
        if module in ("logging", "logging.handlers") and name in _FILE_HANDLERS:
            handler.setdefault("delay", True)


def can_be_reopened(job_logging: dict[str, Any]) -> bool:
    """Return whether a job's handlers can be closed and created again without losing records."""
    return all(
        str(handler.get("class")).startswith("logging.") and handler.get("mode", "a") == "a"
        for handler in (job_logging.get("handlers") or {}).values()
    )
