"""The examples in the README and the docs, run as written."""

import re
import shlex
from pathlib import Path

import pytest

from examples import service
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SMALL = ("adversary=graph_cut", "delay=0", "rounds=99", "hydra/launcher=basic")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_examples_run(page, cli):
    """Blocks marked `# mine.py` form that file, and the page's commands may then use it."""
    code = blocks(page, "python")
    Path("mine.py").write_text("\n".join(block for block in code if block.startswith("# mine.py")))
    namespace = {}
    for block in code:
        exec(block, namespace)
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        if line.startswith("python -m nsm_bench"):
            words = shlex.split(line, comments=True)[3:]
            result = cli(*words, *SMALL * (words[0] == "leaderboard"))
            assert result.code == 0, (line, result.err)


def test_the_service_does_not_resume_from_a_learner_that_the_manual_saved():
    for block in blocks(ROOT / "docs" / "api.md", "python"):
        if ".save(" in block:
            exec(f"import nsm_bench\n{block}", {})
    assert list(Path().glob("*.npz"))
    with service.shared_learner() as learner:
        assert len(learner.x) == len(service.WORTH)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
