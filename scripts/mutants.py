"""Put one-line bugs into the modules that mutants.toml lists, and count how many the tests catch.

The bugs are cosmic-ray's. Each is tried in a copy of the project, on the tests of its module.
Quick tests run first, and tests that start a process or a browser are left out.
"""

import argparse
import ast
import difflib
import functools
import importlib
import multiprocessing
import os
import random
import re
import runpy
import shutil
import signal
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pytest
from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

ROOT = Path(__file__).parent.parent
SECONDS = 300  # after which a bug counts as caught, because it has made a loop endless

# Nobody writes these by mistake, and nearly all would be caught by a TypeError alone.
IMPLAUSIBLE = re.compile(r"Variable|_(LShift|RShift|BitXor|Invert|Is|IsNot)$|_(?!Bit)\w+_Bit\w+$")
LIBRARIES = "hypothesis numba pandas pyarrow.csv scipy.stats hydra matplotlib.figure"


class Group(NamedTuple):
    """The test files of some modules, and whether numba compiles while they run."""

    tests: tuple[str, ...]
    jit: bool


GROUPS = {
    module: Group(tuple(group["tests"]), group.get("jit", False))
    for group in tomllib.loads((ROOT / "scripts/mutants.toml").read_text("utf-8"))["group"]
    for module in group["modules"]
}


class Mutant(NamedTuple):
    """One bug: an operator of cosmic-ray, applied at one of the places where it fits."""

    module: str
    operator: str
    occurrence: int

    @property
    def path(self) -> str:
        return f"nsm_bench/{self.module}.py"


def mutants_of(module: str) -> Iterator[Mutant]:
    """Yield every plausible bug in the module, outside its type annotations."""
    source = (ROOT / f"nsm_bench/{module}.py").read_text(encoding="utf-8")
    nodes, in_types = list(ast_nodes(get_ast(source))), _annotations(source)
    for name in sorted(plugins.operator_names()):
        if not IMPLAUSIBLE.search(name):
            operator = plugins.get_operator(name)()
            starts = (start for node in nodes for start, _ in operator.mutation_positions(node))
            for occurrence, start in enumerate(starts):
                if not any(first <= start < last for first, last in in_types):
                    yield Mutant(module, name, occurrence)


def _annotations(source: str) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    nodes = ast.walk(ast.parse(source))
    found = (getattr(node, field, None) for node in nodes for field in ("annotation", "returns"))
    return [((a.lineno, a.col_offset), (a.end_lineno, a.end_col_offset)) for a in found if a]


def describe_if_it_survives(project: Path, mutant: Mutant) -> str:
    """Try the bug in a copy of `project`. Return the changed line if the tests pass, or else ""."""
    source = (project / mutant.path).read_text(encoding="utf-8")
    mutated = mutate_code(source, plugins.get_operator(mutant.operator)(), mutant.occurrence)
    with tempfile.TemporaryDirectory() as directory:
        copy = shutil.copytree(project, Path(directory, "project"), symlinks=True)
        if GROUPS[mutant.module].jit:
            _keep_machine_code_of_other_modules(copy, source)
        (copy / mutant.path).write_text(mutated, encoding="utf-8")
        if not _tests_pass(copy, GROUPS[mutant.module], time_limit=SECONDS):
            return ""
    lines = list(difflib.unified_diff(source.splitlines(), mutated.splitlines(), n=0))[2:]
    place = f"{mutant.path}:{re.findall(r'[0-9]+', lines[0])[0]}"
    return "\n".join([place, *(f"  {line[0]} {line[1:].strip()}" for line in lines[1:])])


def _keep_machine_code_of_other_modules(project: Path, source: str) -> None:
    """Make numba compile only the functions of `source` again after an edit to that module.

    Normally, an edit changes the digest of the code and so discards the whole cache. This shortcut
    is wrong for a module whose functions are compiled into those of other modules.
    """
    digests = project / "nsm_bench/support/digests.py"
    digest = runpy.run_path(str(digests))["COMPILED_CODE_DIGEST"]
    with open(digests, "a", encoding="utf-8") as file:
        file.write(f"COMPILED_CODE_DIGEST = {digest!r}\n")
    functions = re.findall(r"def (\w+)", source)
    for cached in list(project.rglob("*.nbc")):
        if any(f"-{name}-" in cached.name for name in functions):
            cached.unlink()


def _copy_project(target: Path) -> None:
    for name in ("nsm_bench", "conf", "tests", "benchmarks", "examples"):
        shutil.copytree(ROOT / name, target / name)
    for name in ("pyproject.toml", ".gitattributes"):
        shutil.copy(ROOT / name, target)
    (target / "results").symlink_to(ROOT / "results")


class _QuickTestsFirst:
    """A pytest plugin that drops the tests that start a process, and runs other slow ones last."""

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Function]) -> None:
        from tests.tiers import starts_a_process  # from the copy, so only in the fork

        in_process = [test for test in items if not starts_a_process(test)]
        items[:] = sorted(in_process, key=lambda test: bool(test.get_closest_marker("slow")))


def _tests_pass(project: Path, group: Group, time_limit: int = 0) -> bool:
    """Run the tests in a fork, which has the libraries loaded already, but not the package."""
    with tempfile.TemporaryDirectory() as temporary:
        if child := os.fork():
            exit_code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            if exit_code == -signal.SIGALRM:
                print(f"Stopped {', '.join(group.tests)} after {time_limit} s.", flush=True)
            return exit_code == 0
        status = 1
        try:
            os.chdir(project)
            signal.alarm(time_limit)  # 0 sets no limit
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            os.environ["NUMBA_DISABLE_JIT"] = "0" if group.jit else "1"
            sys.modules["numba"].config.reload_config()
            options = ["-x", "--tb=no", "--assert=plain", f"--basetemp={temporary}"]
            options += ["--hypothesis-profile=no-shrinking"]
            files = [f"tests/{name}.py" for name in group.tests]
            status = pytest.main([*options, *files], plugins=[_QuickTestsFirst()])
        finally:
            os._exit(status)


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", help="such as verdicts or readers; by default, all")
    parser.add_argument("--seed", type=int, default=0, help="chooses the sample of bugs")
    parser.add_argument("--count", type=int, default=200, help="the size of the sample")
    parser.add_argument("--jobs", type=int, help="bugs tried at a time; by default, one per core")
    options = parser.parse_args()
    if options.count < 1 or (options.jobs is not None and options.jobs < 1):
        parser.error("--count and --jobs must be at least 1")
    return options


def _modules_named(names: list[str]) -> list[str]:
    """Return the listed modules that have one of the names in their path, or else all."""
    modules: list[str] = []
    for name in names:
        part = f"/{name.replace('.', '/').removesuffix('/py').strip('/')}/"
        if not (matches := [module for module in GROUPS if part in f"/nsm_bench/{module}/"]):
            sys.exit(f"There is no module {name}; choose from {', '.join(GROUPS)}.")
        modules += matches
    return [module for module in GROUPS if module in modules or not names]


def main() -> None:
    options = _parse_arguments()
    every = [mutant for module in _modules_named(options.modules) for mutant in mutants_of(module)]
    sample = random.Random(options.seed).sample(every, min(options.count, len(every)))

    os.environ |= {"NUMBA_DISABLE_JIT": "0", "OPENBLAS_NUM_THREADS": "1"}
    os.environ.pop("NUMBA_CACHE_DIR", None)  # each copy must have a cache of its own
    for library in LIBRARIES.split():
        importlib.import_module(library)
    survivors = 0
    with tempfile.TemporaryDirectory() as directory:
        project = Path(directory)
        _copy_project(project)
        # These runs also fill the caches of Python and numba, which every later copy inherits.
        for group in dict.fromkeys(GROUPS[mutant.module] for mutant in sample):
            if not _tests_pass(project, group):
                sys.exit(f"These tests do not pass even without a bug: {', '.join(group.tests)}.")
        try_mutant = functools.partial(describe_if_it_survives, project)
        with multiprocessing.get_context("fork").Pool(options.jobs) as pool:
            for number, survivor in enumerate(pool.imap(try_mutant, sample), start=1):
                if survivor:
                    print(f"Bug {number} of {len(sample)} survived: {survivor}", flush=True)
                    survivors += 1
    print(f"Caught {len(sample) - survivors} of {len(sample)}, drawn from {len(every):,}.")


if __name__ == "__main__":
    main()
