"""Run the examples in the README, the manual and the docstrings. Commands are made smaller."""

import ast
import doctest
import importlib
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from examples import service
from nsm_bench import run
from nsm_bench.cli.main import STUDIES
from nsm_bench.studies import quantiles, rates, rivals
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

# The data files that the manual's commands expect the reader to have.
FILES = {
    "lines.csv": "order,sku\n" + "".join(f"{i // 2},p{i % 13}\n" for i in range(99)),
    "houses.csv": "rooms,age,price\n1,9,2\n2,4,5\n4,7,6\n",
    "sensors.csv": "id,a,b\n1,0.5,2\n2,0.1,3\n3,0.7,1\n",
    "waits.csv": "id,minutes\n1,3\n2,0\n",
    "log.csv": "ordered,paid\n1,3\n2,2\n",
}


def blocks(page, language):
    """Return the page's code blocks in the given language."""
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    """Yield the arguments of each command on the page, except those with a placeholder."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    inline = re.findall(r"`((?:make|python -m) [^`]+)`", page.read_text(encoding="utf-8"))
    lines += [line for line in inline if not re.search(r"…|\b(NAME|FILE|DIR)\b", line)]
    for line in dict.fromkeys(lines):
        arguments = shlex.split(line, comments=True)
        if arguments[:3] == ["python", "-m", "nsm_bench"] and arguments[3:]:
            yield arguments[3:]
        elif arguments[:1] == ["make"] and arguments[1] in STUDIES:
            yield arguments[1:]


def make_small(arguments):
    """Return the command with few rounds and seeds, and without its overrides for Hydra."""
    if arguments[0] in ("plot", "table", "report") or "--help" in arguments:
        return arguments
    given = {argument.partition("=")[0] for argument in arguments}
    small = {"repeats": 2} if arguments[0] == "rates" else {"repeats": 2, "rounds": 30}
    if arguments[0] == "rates" and "adversary" in given:
        small["rounds"] = "20,40"
    if arguments[0] == "leaderboard":
        defaults = {"adversary": "graph_cut", "delay": 0, "step_scale": "1,1.001"}
        small |= {key: value for key, value in defaults.items() if key not in given}
    if arguments[0] in STUDIES or "-m" in arguments or "experiment" in given:
        small["hydra/launcher"] = "basic"
    without_hydra = [argument for argument in arguments if not argument.startswith("hydra")]
    return [*without_hydra, *(f"{key}={value}" for key, value in small.items())]


@pytest.fixture
def small_studies(monkeypatch):
    for name, value in {"HORIZONS": (20, 40), "DELAYS": (1, 2), "SIZES": (2, 3), "T": 40}.items():
        monkeypatch.setattr(rates, name, value)
    monkeypatch.setattr(rivals, "DELAYS", (9,))
    monkeypatch.setattr(quantiles, "SEEDS", 3)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, cli, small_studies, only_laid_out):
    """Blocks marked `# mine.py`, on any page, form that file."""
    code = [block for each in PAGES for block in blocks(each, "python")]
    Path("mine.py").write_text("\n".join(block for block in code if block.startswith("# mine.py")))
    for name, content in FILES.items():
        Path(name).write_text(content)
    shutil.copytree(ROOT / "examples", "examples", ignore=shutil.ignore_patterns("paper"))
    namespace = {}
    for block in blocks(page, "python"):
        exec(block, namespace)
    for arguments in commands(page):
        result = cli(*make_small(arguments))
        assert result.code == 0, (arguments, result.err)
        if for_hydra := [argument for argument in arguments if argument.startswith("hydra")]:
            assert cli(*for_hydra, "--cfg", "hydra").code == 0, arguments


def test_every_target_and_benchmark_that_the_manual_names_exists():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    targets = re.search(r"\.PHONY:(.*)", (ROOT / "Makefile").read_text())[1].split()
    assert {*re.findall(r"(?:`|^)make (\w+)", text, re.MULTILINE)} <= set(targets)
    benchmarks = {file.stem for file in (ROOT / "benchmarks").glob("*.py")}
    assert set() < {*re.findall(r"make bench ARGS=(\w+)", text)} <= benchmarks


WITH_EXAMPLES = [
    file for file in (ROOT / "nsm_bench").rglob("*.py") if b">>> " in file.read_bytes()
]


@pytest.mark.parametrize("file", sorted(WITH_EXAMPLES), ids=lambda file: file.stem)
def test_the_docstrings_examples_hold(file):
    name = ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert failed == 0 < attempted


def test_the_service_does_not_resume_from_a_learner_that_the_manual_saved():
    for block in blocks(ROOT / "docs" / "how-to" / "use-the-python-api.md", "python"):
        if ".save(" in block:
            exec(f"import nsm_bench\n{block}", {})
    assert list(Path().glob("*.npz"))
    with service.shared_learner() as learner:
        assert len(learner.x) == len(service.WORTH)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for file, anchor in links:
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_worked_round_in_the_manual_matches_a_real_run():
    text = " ".join((ROOT / "docs" / "concepts.md").read_text(encoding="utf-8").split())
    text = text.replace("−", "-")

    def stated_value(pattern):
        return ast.literal_eval(re.search(pattern, text)[1])

    def f(t, S):
        return max(S) - min(S) + 1 - 2 * len(S & {0, 1}) if S else 0

    class CheckingLearner:
        x = stated_value(r"n = 3, x = (\(.*?\))")

        def step(self, t, g, play):
            for i, S, p, loss, gradient in re.findall(
                r"\| (\d) \| {(.*?)} \| (\S+) \| (\S+) \| ?(-?\d*) ?\|", text
            ):
                assert sorted(play.order[: int(i)]) == list(map(int, S.split()))
                assert play.probabilities[int(i)] == pytest.approx(float(p))
                assert play.ask(play.order[: int(i)]) == int(loss)
                assert not gradient or g[play.order[int(i) - 1]] == int(gradient)
                checked.append(i)
            assert tuple(g) == stated_value(r"and g = (\(.*?\))")

    checked, game = [], {"adversary": {"name": f, "n": 3}}
    run(CheckingLearner, **game, rounds=1)
    assert len(checked) == 4
    keys = {
        "init": list(CheckingLearner.x),
        "eta": stated_value(r"and η = ([\d.]+)\."),
        "record_state": True,
    }
    rows = run("doagd", **game, **keys, rounds=3, delay=2)
    x = rows.filter(like="x_").to_numpy()
    np.testing.assert_allclose(
        x, [CheckingLearner.x, CheckingLearner.x, stated_value(r"gives x = (\(.*?\))")]
    )
    assert rows.expected_regret[0] == pytest.approx(stated_value(r"expected regret is ([\d.]+)\."))
    assert rows.attrs["seeds"][0]["total_loss"] / 3 == pytest.approx(
        stated_value(r"expected loss is (\S+),")
    )
    assert rows.attrs["seeds"][0]["best_set"] == [0, 1] and f(1, {0, 1}) == stated_value(
        r"a loss of (\S+)\."
    )


def test_the_delayed_lemma_fails_if_only_the_last_rounds_feedback_arrives():
    T, algo = 20_000, {"name": "doagd", "steps": "theorem"}
    game = {"name": lambda t, S: float(0 in S), "n": 2}, lambda t: 0 if t == T else "never"
    rows = run(algo, *game, rounds=T, init=1, lipschitz=1, record_every=T, comparator=[])
    eta = np.sqrt(2 / np.arange(1, T + 1))
    assert rows.regret[0] == T and round(1 / eta[-1] + eta.sum() / 2) == 299
