"""Assemble report.html from the page, its script, plotly.js and the data."""

import json
from pathlib import Path
from string import Template

from plotly.offline import get_plotlyjs

from nsm_bench.studies.report.content import collect_page_data
from nsm_bench.support.atomic_write import atomic_write

HERE = Path(__file__).parent


def write_report(folder: Path, out: Path | None) -> Path:
    """Write the report on `folder` to `out`, or else to its report.html, and return the path."""
    # Escaping < stops a name from closing the script element that holds the data.
    data = json.dumps(collect_page_data(folder), separators=(",", ":")).replace("<", "\\u003c")
    page, script = ((HERE / name).read_text("utf-8") for name in ("page.html", "page.js"))
    path = out or folder / "report.html"
    path.parent.mkdir(parents=True, exist_ok=True)
    html = Template(page).substitute(plotly=get_plotlyjs(), data=data, script=script)
    with atomic_write(path) as file:
        file.write(html.encode())
    return path
