"""Choose the command, and turn whatever goes wrong into one line and an exit code."""

import importlib
import io
import os
import sys
from importlib import metadata

from nsm_bench.cli import interrupt
from nsm_bench.cli.parser import Parser
from nsm_bench.errors import InputError, one_line, suggestion
from nsm_bench.resources import collect_garbage_rarely

STUDIES = ("figures", "rates", "rivals", "leaderboard")


def main(words: list[str]) -> int:
    # Set before NumPy loads, and inherited by workers, so that each job keeps to one core.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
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
            print(f"error: {one_line(error)}", file=sys.stderr)
        return 1


def dispatch(words: list[str]) -> int:
    # Each command imports only what it needs: the libraries take seconds to load.
    if words[:1] == ["plot"]:
        from nsm_bench.cli.plot import plot

        return plot(words[1:])

    from nsm_bench.cli import report, run
    from nsm_bench.cli.help import help_text
    from nsm_bench.cli.overrides import parse_overrides
    from nsm_bench.config.catalogue import Catalogue

    options = _parser().parse_intermixed_args(words)
    catalogue = Catalogue(options.config_dir and os.path.abspath(options.config_dir))
    if options.help or options.version:
        print(help_text(catalogue) if options.help else metadata.version("nsm_bench"))
        return 0
    command = options.words.pop(0) if options.words and "=" not in options.words[0] else None
    if command and command not in STUDIES:
        hint = suggestion(command, (*STUDIES, "plot"))
        raise InputError(f"Cannot read {command!r}: expected key=value or a command.{hint}")
    overrides = parse_overrides(options.words, catalogue, options.multirun)
    if command:
        from nsm_bench.studies.study import Study

        module = importlib.import_module(f"nsm_bench.studies.{command}")
        settings = overrides.single(f"{command} takes one value for each key")
        study = Study.named(command, settings, overrides.hydra, catalogue, module.VARIED)
        module.run(study)
        report.warn(study.warnings)
        for stem in study.figures:
            report.figure_saved(stem)
        print(*map(report.shown, study.tables), sep="\n")
        return 0
    if options.cfg:
        return run.show_config(overrides, catalogue)
    return (run.run_many if overrides.multirun else run.run_once)(overrides, catalogue)


def _parser() -> Parser:
    parser = Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("words", nargs="*")
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("-c", "--cfg", choices=["job"])
    parser.add_argument("-cd", "--config-dir")
    parser.add_argument("--version", action="store_true")
    return parser
