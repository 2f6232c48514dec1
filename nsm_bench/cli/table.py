"""The command `table`, which prints or writes a table of stored runs."""

import re
import textwrap
from functools import partial
from pathlib import Path

from nsm_bench.analysis.latex import PREAMBLE, latex_tables
from nsm_bench.analysis.results_table import ROUND, ResultsTable
from nsm_bench.analysis.text_table import align_columns, escape_markdown, markdown_lines
from nsm_bench.cli.run_selection import RunSelection, make_selection_parser, split_commas, user_path
from nsm_bench.errors import ArgumentParser, InputError
from nsm_bench.storage.files import display_path, write_rows
from nsm_bench.storage.summary import REGRET_CSV, STATE_CSV, SWEEP_CSV
from nsm_bench.support.atomic_write import atomic_write
from nsm_bench.support.keys.kinds import integer, parse
from nsm_bench.support.keys.limits import MAX_ROUNDS


def table_command(args: list[str]) -> int:
    """Print the table that the arguments ask for, or write it to --out. Return the exit code."""
    options = _make_parser().parse_intermixed_args(args)
    out: Path | None = options.out
    if out and out.suffix not in (".tex", ".md", ".csv"):
        raise InputError(f"--out {out}: the name must end in .tex, .md or .csv.")
    if out and out.name in (REGRET_CSV, STATE_CSV, SWEEP_CSV) and out.exists():
        raise InputError(f"--out {out} would replace a file of results; choose another name.")
    at = options.at and ("all" if options.at == ["all"] else list(map(_parse_round, options.at)))

    selection = RunSelection(options, [*options.rows, *options.columns])
    view = selection.make_view(at=at)
    rows = [k if k == ROUND else selection.resolve_key("--rows", k) for k in options.rows]
    columns = [k if k == ROUND else selection.resolve_key("--columns", k) for k in options.columns]
    if both := set(rows) & set(columns):
        raise InputError(f"{min(both)} is in both --rows and --columns.")
    table = ResultsTable(view.labelled_by([key for key in rows + columns if key != ROUND]), at)
    notes = textwrap.wrap(f"{table.title}. {table.caption}", 100)
    if out and out.suffix == ".csv":
        out.parent.mkdir(parents=True, exist_ok=True)
        write_rows(out, table.to_csv_rows(rows + columns), digits="")
        print(*notes, display_path(out), sep="\n")
        return 0

    cells, name_count = table.to_text_table(rows, columns)
    if not out:
        header = [name.replace("\n", ", ") for name in cells.header]
        lines = [header, *([cell.text for cell in row] for row in cells.body)]
        print(*align_columns(list(zip(*lines, strict=True))), "", *notes, sep="\n")
        return 0
    if out.suffix == ".md":
        text = "\n".join([*markdown_lines(cells, name_count), "", *map(escape_markdown, notes), ""])
    else:
        label = "tab:" + re.sub(r"[^A-Za-z0-9]+", "-", out.stem)
        body = latex_tables(cells, name_count, table.caption, label, view.labeller.labels.values())
        text = f"{PREAMBLE}\n{body}"
    out.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(out) as file:
        file.write(text.encode(errors="backslashreplace"))
    print(display_path(out))
    return 0


def _make_parser() -> ArgumentParser:
    parser = make_selection_parser("table", "Tabulate means over seeds, with 95% intervals.")
    add_list = partial(parser.add_argument, type=split_commas)
    add_list("--rows", default=[], metavar="KEY,…", help="a row for each value, as by default")
    add_list("--columns", default=[], metavar="KEY,…", help="a column for each value of these keys")
    add_list("--at", metavar="ROUND,…", help="show these rounds, or `all` (default: the last)")
    parser.add_argument("--out", type=user_path, help="write to NAME.tex, NAME.md or NAME.csv")
    return parser


def _parse_round(text: str) -> int:
    return int(parse("--at", integer(1, MAX_ROUNDS), text))
