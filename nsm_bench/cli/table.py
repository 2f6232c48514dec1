"""The command table."""

import re
import textwrap
from pathlib import Path

from nsm_bench.analysis.latex import PREAMBLE, latex_tables
from nsm_bench.analysis.results_table import ROUND, Estimates
from nsm_bench.analysis.text_table import align_columns, markdown, markdown_text
from nsm_bench.cli.run_selection import Choice, keys, parser_for, path
from nsm_bench.errors import InputError
from nsm_bench.storage.files import display_path, write_rows
from nsm_bench.storage.summary import REGRET_CSV, STATE_CSV, SWEEP_CSV
from nsm_bench.support.atomic_write import atomic_write
from nsm_bench.support.keys.kinds import integer, parse
from nsm_bench.support.keys.limits import MAX_ROUNDS


def table(words: list[str]) -> int:
    parser = parser_for("table", "Print the mean over seeds ± half its 95% interval, from files.")
    add = parser.add_argument
    add("--rows", type=keys, default=[], metavar="KEY,…", help="any key not named goes here too")
    add("--columns", type=keys, default=[], metavar="KEY,…", help="a column for each value")
    add("--at", type=keys, metavar="ROUND,…", help="these recorded rounds, or all; not the last")
    add("--out", type=path, help="NAME.tex, NAME.md or NAME.csv, in place of the console")
    options = parser.parse_intermixed_args(words)
    out: Path | None = options.out
    if out and out.suffix not in (".tex", ".md", ".csv"):
        raise InputError(f"--out {out}: the name must end in .tex, .md or .csv.")
    if out and out.name in (REGRET_CSV, STATE_CSV, SWEEP_CSV) and out.exists():
        raise InputError(f"--out {out} would replace a run's own table; choose another name.")
    at = options.at and ("all" if options.at == ["all"] else list(map(_round, options.at)))

    choice = Choice(options, [*options.rows, *options.columns])
    view = choice.view(at=at)
    rows, columns = (
        [word if word == ROUND else choice.key(option, word) for word in own]
        for option, own in (("--rows", options.rows), ("--columns", options.columns))
    )
    if both := set(rows) & set(columns):
        raise InputError(f"{min(both)} is in both --rows and --columns.")
    estimates = Estimates(view.showing([key for key in (*rows, *columns) if key != ROUND]), at)
    notes = textwrap.wrap(f"{estimates.title}. {estimates.caption}", 100)
    if out:
        out.parent.mkdir(parents=True, exist_ok=True)
    if out and out.suffix == ".csv":
        write_rows(out, estimates.long_form([*rows, *columns]), digits="")
        print(*notes, display_path(out), sep="\n")
        return 0

    cells, names = estimates.to_text_table(rows, columns)
    if not out:
        header = [name.replace("\n", ", ") for name in cells.header]
        lines = [header, *([cell.text for cell in row] for row in cells.body)]
        print(*align_columns(list(zip(*lines, strict=True))), "", *notes, sep="\n")
        return 0
    if out.suffix == ".md":
        text = "\n".join([*markdown(cells, names), "", *map(markdown_text, notes), ""])
    else:
        label, formulas = "tab:" + re.sub(r"[^A-Za-z0-9]+", "-", out.stem), view.labeller.labels
        text = (
            f"{PREAMBLE}\n{latex_tables(cells, names, estimates.caption, label, formulas.values())}"
        )
    with atomic_write(out) as file:
        file.write(text.encode(errors="backslashreplace"))
    print(display_path(out))
    return 0


def _round(text: str) -> int:
    return int(parse("--at", integer(1, MAX_ROUNDS), text))
