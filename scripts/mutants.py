"""Puts one-line bugs into the modules that make claims, and counts how many the tests catch.

The bugs are cosmic-ray's. Each is tried in a copy of the project, on the tests of its module.
"""

import argparse
import ast
import difflib
import importlib
import multiprocessing
import os
import random
import re
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

ROOT = Path(__file__).parent.parent
SECONDS = 300  # after which a bug counts as caught, for it has made a loop endless

# The tests of each module, the quickest first.
TESTS = {
    "support/intervals studies/leaderboard/verdicts": (
        "studies/leaderboard/test_ranking studies/leaderboard/test_verdicts"
    ),
    "studies/leaderboard/results studies/leaderboard/ranking": "studies/leaderboard/test_ranking",
    "studies/bounds studies/theorem": "studies/test_bounds learners/test_theory",
    "game/regret game/comparator game/hindsight": "game/test_regret",
    "learners/paper/rates learners/paper/agd": "learners/test_rates",
    "storage/provenance storage/joining storage/run_set": "storage/test_run_set",
    "runner/resuming": "runner/test_resuming",
    "readers/time_zones readers/layout": "readers/test_decisions readers/test_tables",
    "readers/non_numeric readers/orders/layout readers/orders/checks": (
        "readers/test_decisions readers/test_orders"
    ),
}
MODULES = {module: tests.split() for modules, tests in TESTS.items() for module in modules.split()}

# Nobody writes these by mistake, and nearly all would be caught by a TypeError alone.
IMPLAUSIBLE = re.compile(r"Variable|_(LShift|RShift|BitXor|Invert|Is|IsNot)$|_(?!Bit)\w+_Bit\w+$")
LIBRARIES = "pytest hypothesis numba pandas pyarrow.csv scipy.stats hydra matplotlib.figure"


class Mutant(NamedTuple):
    module: str
    operator: str
    occurrence: int

    @property
    def path(self) -> str:
        return f"nsm_bench/{self.module}.py"


def mutants_of(module: str) -> Iterator[Mutant]:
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


def survives(mutant: Mutant) -> str:
    """The changed line, if the tests pass with it."""
    source = (ROOT / mutant.path).read_text(encoding="utf-8")
    mutated = mutate_code(source, plugins.get_operator(mutant.operator)(), mutant.occurrence)
    if not _tests_pass(MODULES[mutant.module], {mutant.path: mutated}):
        return ""
    lines = list(difflib.unified_diff(source.splitlines(), mutated.splitlines(), n=0))[2:]
    place = f"{mutant.path}:{re.findall(r'[0-9]+', lines[0])[0]}"
    return "\n".join([place, *(f"  {line[0]} {line[1:].strip()}" for line in lines[1:])])


def _tests_pass(tests: list[str], changed: dict[str, str]) -> bool:
    """In a fork, which has the libraries loaded already, and nothing of the package."""
    with tempfile.TemporaryDirectory() as copy:
        for name in ("nsm_bench", "conf", "tests", "benchmarks", "examples"):
            shutil.copytree(ROOT / name, Path(copy, name), ignore=shutil.ignore_patterns("*.nbc"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        Path(copy, "results").symlink_to(ROOT / "results")
        for path, text in changed.items():
            Path(copy, path).write_text(text, encoding="utf-8")
        if not (child := os.fork()):
            os.chdir(copy)
            signal.alarm(SECONDS)
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            words = ["-x", "--tb=no", "--assert=plain", f"--basetemp={copy}/temporary"]
            words += ["--hypothesis-profile=no-shrinking", *(f"tests/{t}.py" for t in tests)]
            os._exit(sys.modules["pytest"].main(words))
        return os.waitpid(child, 0)[1] == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", help="such as verdicts or readers; by default, all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=200)
    options = parser.parse_args()
    wanted = [f"/{name.replace('.', '/').removesuffix('/py')}/" for name in options.modules]
    modules = [m for m in MODULES if not wanted or any(w in f"/nsm_bench/{m}/" for w in wanted)]
    if not modules:
        sys.exit(f"No such module; choose from {', '.join(MODULES)}.")

    os.environ |= {"NUMBA_DISABLE_JIT": "1", "OPENBLAS_NUM_THREADS": "1"}
    for library in LIBRARIES.split():
        importlib.import_module(library)
    if not _tests_pass(sorted({test for module in modules for test in MODULES[module]}), {}):
        sys.exit("The tests fail without any bug; run make test.")
    every = [mutant for module in modules for mutant in mutants_of(module)]
    sample = random.Random(options.seed).sample(every, min(options.count, len(every)))
    survivors = 0
    with multiprocessing.get_context("fork").Pool() as pool:
        for survivor in filter(None, pool.imap_unordered(survives, sample)):
            print(survivor, flush=True)
            survivors += 1
    print(f"Caught {len(sample) - survivors} of {len(sample)}, drawn from {len(every):,}.")


if __name__ == "__main__":
    main()
