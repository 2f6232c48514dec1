"""A warning reaches the user: as a Python warning from the API, or as a line from a command."""

import inspect
import warnings
from pathlib import Path

import pytest

import nsm_bench
from nsm_bench.support.messages import inform, printing_warnings, warn

# The default schedule is replaced by one that takes no `delay`, so that key has no effect.
IGNORED_KEY = {"schedule": "mine.late", "delay": 7, "rounds": 5}
SCHEDULE = "def late(t):\n    return 0\n"


def test_a_warning_from_the_api_names_the_callers_line():
    Path("mine.py").write_text(SCHEDULE)
    with pytest.warns(UserWarning, match="delay") as caught:
        line = inspect.currentframe().f_lineno + 1
        nsm_bench.run(**IGNORED_KEY)
    assert [(warning.filename, warning.lineno) for warning in caught] == [(__file__, line)]


def test_the_command_line_prints_a_warning_although_the_users_module_ignores_all(cli):
    Path("mine.py").write_text(f"import warnings\nwarnings.simplefilter('ignore')\n{SCHEDULE}")
    with warnings.catch_warnings():
        result = cli(*(f"{key}={value}" for key, value in IGNORED_KEY.items()))
    assert result.code == 0
    assert result.err.startswith("warning: ") and "delay" in result.err


def test_each_distinct_message_is_printed_once_on_standard_error(capsys):
    with printing_warnings():
        warn("first", "second", "first")
    inform("a note")
    assert capsys.readouterr() == ("", "warning: first\nwarning: second\na note\n")


def test_python_warnings_are_used_again_after_a_command_fails(capsys):
    with pytest.raises(KeyError), printing_warnings():
        raise KeyError
    with pytest.warns(UserWarning, match="later"):
        warn("later")
    assert capsys.readouterr().err == ""
