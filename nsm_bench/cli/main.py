"""Choose the command, and turn whatever goes wrong into one line and an exit code."""

import os
import sys

from nsm_bench.cli import interrupt
from nsm_bench.cli.ascii_fallback import spell_out_what_cannot_be_printed
from nsm_bench.errors import InputError, Parser, describe_error, did_you_mean
from nsm_bench.support.messages import printing_warnings, warn
from nsm_bench.support.processes import collect_garbage_rarely
from nsm_bench.version import __version__

# Each command's module has a function `run`, and its docstring is the command's help.
STUDIES = {
    "figures": "nsm_bench.studies.figures",
    "rates": "nsm_bench.studies.rates",
    "rivals": "nsm_bench.studies.rivals",
    "leaderboard": "nsm_bench.studies.leaderboard.pipeline",
}


@printing_warnings()
def main(words: list[str]) -> int:
    # Set before NumPy loads, and inherited by workers, so that each job keeps to one core.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    spell_out_what_cannot_be_printed()
    collect_garbage_rarely()
    interrupt.watch_for_ctrl_c()
    try:
        return dispatch(words)
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, KeyboardInterrupt):
            interrupt.leave()
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        if not isinstance(error, BrokenPipeError):  # as in `--help | head`
            print(f"error: {describe_error(error)}", file=sys.stderr)
        return 1


def dispatch(words: list[str]) -> int:
    # Each command imports only what it needs: the libraries take seconds to load.
    if words and words[0] in ("plot", *STUDIES) and "MPLBACKEND" in os.environ:
        os.environ["MPLBACKEND"] = "agg"  # a notebook's own may not be installed here
    if words and words[0] == "table":
        from nsm_bench.cli.table import table

        return table(words[1:])
    if words and words[0] in ("plot", "report"):
        from nsm_bench.cli.plot import plot, report

        return (plot if words[0] == "plot" else report)(words[1:])

    from nsm_bench.cli import run
    from nsm_bench.cli.hydra_settings import config_files_for, hidden_files
    from nsm_bench.cli.overrides import parse_overrides, split_words

    options = _parser().parse_intermixed_args(words)
    command = options.words.pop(0) if options.words and "=" not in options.words[0] else None
    everything = options.help and command == "all"
    if command and command not in STUDIES and not everything:
        hint = did_you_mean(command, (*STUDIES, "plot", "table", "report"))
        raise InputError(f"Cannot read {command!r}: expected key=value or a command.{hint}")
    texts, hydra = split_words(options.words)
    config_files = config_files_for(
        options.config_path, options.config_name, options.config_dir, hydra
    )
    if options.version:
        print(__version__)
        return 0
    if options.help:
        from nsm_bench.cli import help

        if everything:
            print(help.overview(config_files))
        elif command:
            print(help.of_study(command, STUDIES[command]))
        else:
            print(help.of_parts(texts, config_files) or help.FIRST_SCREEN)
        return 0
    warn(*hidden_files(config_files, options.config_dir))
    overrides = parse_overrides(texts, config_files, options.multirun, command == "leaderboard")
    if options.cfg:
        return run.show_config(
            overrides, config_files, options.cfg, options.resolve, options.package
        )
    if options.resolve or options.package:
        raise InputError("--resolve and --package go with --cfg.")
    if command:
        return run.run_study(command, STUDIES[command], overrides, config_files)
    return (run.run_many if overrides.multirun else run.run_once)(overrides, config_files)


def _parser() -> Parser:
    parser = Parser(add_help=False, allow_abbrev=False)
    add = parser.add_argument
    add("words", nargs="*")
    for flags in (("-m", "--multirun"), ("-h", "--help"), ("--version",), ("--resolve",)):
        add(*flags, action="store_true")
    add("-c", "--cfg", choices=["job", "hydra", "all"])
    add("-p", "--package")
    add("-cd", "--config-dir")
    add("-cp", "--config-path")
    add("-cn", "--config-name", default="config")
    return parser
