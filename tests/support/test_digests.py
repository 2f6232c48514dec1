"""The digests change with the code that decides the numbers, and with nothing else."""

import hashlib
import re
import runpy
import shutil
import subprocess
from pathlib import Path

import pytest

import nsm_bench
from nsm_bench.support import digests
from nsm_bench.support.digests import NOT_COMPILED, NOT_NUMERICAL, PACKAGE, source_files
from tests.helpers import ROOT, finish, start, summary

COMPILED = ["adversaries", "custom", "game", "game/sets", "learners", "schedules.py"]
COMPILED += ["support/jit", "support/keys", "support/arrays.py"]
INTERPRETED = ["config", "readers", "runner", "storage"]


@pytest.fixture
def copy():
    """Return the path of a copy of the package's source."""
    ignored = shutil.ignore_patterns("__pycache__", "data")
    return Path(shutil.copytree(PACKAGE, "copy", ignore=ignored))


def digests_of(package):
    """Return the numerical and the compiled digest of a copy of the package."""
    module = runpy.run_path(str(package / Path(digests.__file__).relative_to(PACKAGE)))
    return module["NUMERICAL_CODE_DIGEST"], module["COMPILED_CODE_DIGEST"]


def digests_changed_by_editing(package, name):
    """Edit the named file, or one in that directory, and return whether each digest changed."""
    before, path = digests_of(package), package / name
    with open(max(path.glob("*.py")) if path.is_dir() else path, "a") as file:
        file.write("EDITED = True\n")
    return tuple(old != new for old, new in zip(before, digests_of(package), strict=True))


def test_every_excluded_name_exists():
    assert [name for name in {*NOT_NUMERICAL, *NOT_COMPILED} if not (PACKAGE / name).exists()] == []


@pytest.mark.parametrize("name", [*COMPILED, *INTERPRETED, "cli", "analysis"])
def test_an_edit_changes_the_digests_that_depend_on_it(name, copy):
    assert (copy / name).exists()
    expected = name not in ("cli", "analysis"), name in COMPILED
    assert digests_changed_by_editing(copy, name) == expected


def test_a_package_is_still_covered_after_a_move(copy):
    (copy / "elsewhere").mkdir()
    (copy / "support" / "jit").rename(copy / "elsewhere" / "jit")
    assert digests_changed_by_editing(copy, "elsewhere/jit") == (True, True)


def test_no_compiled_function_is_in_an_excluded_file():
    decorator = re.compile(r"^ *@(jit\.)?(kernel|inlined|jit_state|fast_math|not_inlined)$", re.M)
    files = {f for f in PACKAGE.rglob("*.py") if decorator.search(f.read_text(encoding="utf-8"))}
    assert files and files <= set(source_files(NOT_COMPILED))


def test_our_digests_ignore_line_ends(copy):
    for file in copy.rglob("*.py"):
        file.write_bytes(re.sub(rb"\r?\n", b"\r\n", file.read_bytes()))
    assert digests_of(copy) == (digests.NUMERICAL_CODE_DIGEST, digests.COMPILED_CODE_DIGEST)


def test_the_digest_of_a_users_file_is_that_of_its_text_with_lf():
    text = b"def late(t):\n    return t % 3\n"
    Path("mine.py").write_bytes(text.replace(b"\n", b"\r\n"))
    nsm_bench.run(schedule="mine.late", rounds=5, out="run")
    assert summary("run")["code"] == {"mine.py": hashlib.sha256(text).hexdigest()}


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_checkout_that_prefers_crlf_leaves_the_example_data_unchanged():
    shutil.copy(ROOT / ".gitattributes", ".")
    data = Path(shutil.copytree(PACKAGE / "data", PACKAGE.name + "/data"))
    for arguments in ("init", "add .", "checkout-index --all --prefix=checkout/"):
        command = ["git", "-c", "core.autocrlf=true", *arguments.split()]
        subprocess.run(command, check=True, capture_output=True)
    tables = list(data.glob("*.csv"))
    assert tables and all(Path("checkout", f).read_bytes() == f.read_bytes() for f in tables)


@pytest.mark.parametrize("environment", [{}, {"PYTHONPATH": "elsewhere"}])
def test_a_subprocess_imports_the_tree_under_test(environment):
    Path("mine.py").write_text("import nsm_bench\nprint(nsm_bench.__file__)\ndef late(t): return 0")
    _, out, _ = finish(start("schedule=mine.late", "--cfg", "job", env=environment))
    assert str(ROOT / "nsm_bench" / "__init__.py") in out
