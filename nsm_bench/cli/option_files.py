"""Read further options of `plot` and `table` from files that are given as @FILE."""

import re
from argparse import Namespace
from pathlib import Path

from nsm_bench.errors import ArgumentParser, InputError

_OPTION = re.compile(r"(--[\w-]+)(?:(?:=|\s+)(.+))?")
_QUOTED = re.compile(r"""([^'"=]+=)?(['"])(.*)\2""")


def parse_with_option_files(parser: ArgumentParser, args: list[str]) -> Namespace:
    """Parse the arguments, with each @FILE replaced by the options in that file.

    The result's attribute `typed` holds the options of the command line alone.
    """
    # Unlike argparse's own @FILE, this leaves alone a folder or a value that starts with @.
    typed = parser.parse_intermixed_args(args)
    files = {path for path in typed.folders if str(path).startswith("@") and not path.exists()}
    if files.issuperset(typed.folders):
        parser.error("the following arguments are required: FOLDER")
    expanded: list[str] = []
    for arg in args:
        expanded += _read_options(Path(arg[1:]).expanduser()) if Path(arg) in files else [arg]
    return parser.parse_intermixed_args(expanded, Namespace(typed=typed))


def _read_options(path: Path) -> list[str]:
    """Return the file's options as arguments. A value is the rest of its line, quoted or not."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except OSError as error:
        raise InputError(f"@{path} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"@{path} is not UTF-8 text.") from None
    args = []
    for number, line in enumerate(map(str.strip, lines), start=1):
        if not line or line.startswith("#"):
            continue
        if not (match := _OPTION.fullmatch(line)):
            raise InputError(f"@{path}, line {number}: expected an option, as in --width 3.25.")
        flag, value = match.groups()
        if value and (quoted := _QUOTED.fullmatch(value)):
            value = quoted.expand(r"\1\3")
        args.append(flag if value is None else f"{flag}={value}")
    return args
