"""report.html: the page, its script, plotly.js and the data, in one file."""

import json
from pathlib import Path
from string import Template

from plotly.offline import get_plotlyjs

from nsm_bench.studies.report.content import content
from nsm_bench.support.atomic_write import atomic_write

HERE = Path(__file__).parent


def write_report(folder: Path, out: Path | None) -> Path:
    # Without <, no name of a user's can end the script element that holds the data.
    data = json.dumps(content(folder), separators=(",", ":")).replace("<", "\\u003c")
    page, script = ((HERE / name).read_text("utf-8") for name in ("page.html", "page.js"))
    path = out or folder / "report.html"
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(path) as file:
        file.write(
            Template(page).substitute(plotly=get_plotlyjs(), data=data, script=script).encode()
        )
    return path
