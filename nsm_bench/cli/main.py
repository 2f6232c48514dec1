"""Choose the command, and turn any failure into a one-line message and an exit code.

Next, `cli/run.py` starts a single run, a sweep or a study. The commands that only read results are
in `cli/plot.py` and `cli/table.py`, and Hydra's flags that only print are in `cli/hydra_flags.py`.
"""

import os
import sys
from argparse import Namespace

from nsm_bench.cli import interrupt
from nsm_bench.cli.ascii_fallback import install_ascii_fallback
from nsm_bench.errors import ArgumentParser, InputError, describe_error, did_you_mean
from nsm_bench.support.messages import printing_warnings, warn
from nsm_bench.support.processes import collect_garbage_rarely
from nsm_bench.version import __version__

# Each study's module has a function `run`, and the module's docstring is the study's --help.
STUDIES = {
    "figures": "nsm_bench.studies.figures",
    "rates": "nsm_bench.studies.rates",
    "rivals": "nsm_bench.studies.rivals",
    "leaderboard": "nsm_bench.studies.leaderboard.pipeline",
}
READERS = ("plot", "table", "report")  # the commands that only read results
INFO_MODES = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


@printing_warnings()
def main(args: list[str]) -> int:
    """Run the command in `args`, which excludes the program's name, and return the exit code.

    An error is printed as one line. Set HYDRA_FULL_ERROR=1 to see its traceback instead.
    """
    # Set before NumPy loads, and inherited by workers, so that each job uses only one core.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    install_ascii_fallback()
    collect_garbage_rarely()
    interrupt.watch_for_ctrl_c()
    try:
        return dispatch(args)
    except KeyboardInterrupt:
        interrupt.exit_after_interrupt()
    except Exception as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        if not isinstance(error, BrokenPipeError):  # as in `--help | head`
            print(f"error: {describe_error(error)}", file=sys.stderr)
        return 1


def dispatch(args: list[str]) -> int:
    """Call the command that the arguments name, and return its exit code."""
    # Each command imports only what it needs, because the libraries take seconds to load.
    command = args[0] if args else None
    if command in ("plot", *STUDIES) and "MPLBACKEND" in os.environ:
        os.environ["MPLBACKEND"] = "agg"  # a notebook's backend may not be installed here
    if command == "table":
        from nsm_bench.cli.table import table_command

        return table_command(args[1:])
    if command in ("plot", "report"):
        from nsm_bench.cli.plot import plot_command, report_command

        return (plot_command if command == "plot" else report_command)(args[1:])
    return _dispatch_hydra_command(_make_parser().parse_intermixed_args(args))


def _dispatch_hydra_command(options: Namespace) -> int:
    """Handle the commands that take key=value overrides: runs, studies and Hydra's flags."""
    from nsm_bench.cli import hydra_flags
    from nsm_bench.cli.hydra_settings import config_files_for, shadowed_file_warnings
    from nsm_bench.cli.overrides import parse_overrides, split_arguments

    _check_hydra_usage(options)
    args = options.args
    if options.shell_completion:
        return hydra_flags.complete(args, _make_parser(), STUDIES, READERS)
    command = args.pop(0) if args and "=" not in args[0] else None
    if command and command not in STUDIES and not (options.help and command == "all"):
        hint = did_you_mean(command, (*STUDIES, *READERS))
        raise InputError(f"Cannot read {command!r}: expected key=value or a command.{hint}")
    texts, hydra = split_arguments(args)
    files = config_files_for(options, hydra)
    if options.version:
        print(__version__)
        return 0
    if options.help:
        from nsm_bench.cli import help

        if command == "all":
            print(help.full_help(files))
        elif command:
            print(help.study_help(command, STUDIES[command]))
        else:
            print(help.component_help(texts, files) or help.SHORT_HELP)
        return 0
    if options.hydra_help:
        return hydra_flags.show_hydra_help(files)
    warn(*shadowed_file_warnings(files, options.config_dir))
    overrides = parse_overrides(
        args, files, options.multirun, command == "leaderboard", bool(options.cfg or options.info)
    )
    if options.info:
        return hydra_flags.show_info(options.info, overrides)
    if options.cfg:
        return hydra_flags.show_config(overrides, options.cfg, options.resolve, options.package)
    from nsm_bench.cli import run

    if command:
        return run.run_study(command, STUDIES[command], overrides)
    return (run.run_multirun if overrides.multirun else run.run_once)(overrides)


def _check_hydra_usage(options: Namespace) -> None:
    """Refuse flags that exclude each other, and the parts of Hydra's syntax that we lack."""
    modes = {"--run": options.run, "--info": options.info}
    modes |= {"--shell-completion": options.shell_completion}
    modes |= {"--cfg": options.cfg} if options.cfg else {"--multirun": options.multirun}
    if len(given := [flag for flag in modes if modes[flag]]) > 1:
        raise InputError(f"{given[0]} and {given[1]} cannot be combined.")
    if (options.resolve or options.package) and not (options.cfg or options.help):
        raise InputError("--resolve and --package need --cfg.")
    if options.experimental_rerun:
        raise InputError(
            "--experimental-rerun is not supported: runs store their config as YAML, not as a "
            "pickle. Repeat a run with --config-path RUN/.hydra."
        )
    if deleted := [arg for arg in options.args if arg.startswith("~")]:
        raise InputError(
            f"{deleted[0]} is not supported: a run needs a value for every key, so none can be "
            "deleted. Give the key another value instead."
        )


def _make_parser() -> ArgumentParser:
    """Return a parser for Hydra's flags. Its `args` are the command and the overrides."""
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    add = parser.add_argument
    add("args", nargs="*")
    for flags in (("-m", "--multirun"), ("-h", "--help"), ("--version",), ("--resolve",)):
        add(*flags, action="store_true")
    for flags in (("-r", "--run"), ("-sc", "--shell-completion"), ("--hydra-help",)):
        add(*flags, action="store_true")
    add("-i", "--info", nargs="?", const="all", choices=INFO_MODES)
    add("--experimental-rerun")
    add("-c", "--cfg", choices=["job", "hydra", "all"])
    add("-p", "--package")
    add("-cd", "--config-dir")
    add("-cp", "--config-path")
    add("-cn", "--config-name", default="config")
    return parser
