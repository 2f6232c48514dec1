"""The list of modules for `make mutants`, and the rule that keeps `make quick` quick."""

import tomllib

from tests import helpers
from tests.tiers import uses_subprocess


def test_every_module_and_test_file_in_the_list_of_mutants_exists():
    groups = tomllib.loads((helpers.ROOT / "scripts/mutants.toml").read_text("utf-8"))["group"]
    modules = [f"nsm_bench/{name}.py" for group in groups for name in group["modules"]]
    tests = [f"tests/{name}.py" for group in groups for name in group["tests"]]
    assert [path for path in modules + tests if not (helpers.ROOT / path).is_file()] == []
    assert len(modules) == len(set(modules)) > 0
    assert all(group["tests"] and group.keys() <= {"modules", "tests", "jit"} for group in groups)


def test_a_process_is_noticed_through_helpers_and_nested_functions():
    namespace = {"__name__": "tests.example", "start": helpers.start, "summary": helpers.summary}
    exec("def nested(): return lambda: start()\ndef plain(): return summary(plain())", namespace)
    assert uses_subprocess(helpers.start)
    assert uses_subprocess(namespace["nested"])
    assert not uses_subprocess(namespace["plain"])
