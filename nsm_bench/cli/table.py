"""The command `table`, which prints or writes a table of stored runs."""

import re
import textwrap
from functools import partial
from pathlib import Path

from nsm_bench.analysis.latex import PREAMBLE, latex_tables, latex_tabular
from nsm_bench.analysis.results_table import ROUND, ResultsTable
from nsm_bench.analysis.text_table import align_columns, escape_markdown, markdown_lines
from nsm_bench.cli.option_files import parse_with_option_files
from nsm_bench.cli.run_selection import RunSelection, make_selection_parser, split_commas, user_path
from nsm_bench.errors import ArgumentParser, InputError
from nsm_bench.storage.files import display_path, write_rows
from nsm_bench.storage.summary import REGRET_CSV, STATE_CSV, SWEEP_CSV
from nsm_bench.support.atomic_write import atomic_write
from nsm_bench.support.keys.kinds import integer, parse
from nsm_bench.support.keys.limits import MAX_ROUNDS


def table_command(args: list[str]) -> int:
    """Print the table that the arguments ask for, or write it to --out. Return the exit code."""
    options = parse_with_option_files(_make_parser(), args)
    out: Path | None = options.out
    if out and out.suffix not in (".tex", ".md", ".csv"):
        raise InputError(f"--out {out}: the name must end in .tex, .md or .csv.")
    if out and out.name in (REGRET_CSV, STATE_CSV, SWEEP_CSV) and out.exists():
        raise InputError(f"--out {out} would replace a file of results; choose another name.")
    at = options.at and ("all" if options.at == ["all"] else list(map(_parse_round, options.at)))

    selection = RunSelection(options, [*options.rows, *options.columns, options.slope or ""])
    slope_key = selection.resolve_key("--slope", options.slope) if options.slope else None
    slope_keys = [slope_key] if slope_key else []
    if slope_key in [selection.resolve_key("--best", name) for name in options.best]:
        raise InputError(f"--slope needs every value of {slope_key}, but --best keeps only one.")
    view = selection.make_view(required_keys=slope_keys, at=at)
    rows = [k if k == ROUND else selection.resolve_key("--rows", k) for k in options.rows]
    columns = [k if k == ROUND else selection.resolve_key("--columns", k) for k in options.columns]
    if both := set(rows) & set(columns):
        raise InputError(f"{min(both)} is in both --rows and --columns.")
    if slope_key in rows + columns:
        raise InputError(
            f"--slope fits a line across {slope_key}, so it cannot also set the layout."
        )
    if slope_key == "rounds" and at:
        raise InputError("--slope rounds compares the runs' last rounds, so --at does not apply.")
    named = [key for key in rows + columns + slope_keys if key != ROUND]
    table = ResultsTable(view.labelled_by(named), at, slope_key)
    caption, custom_labels = f"{table.title}. {table.caption}", view.labeller.labels.values()
    notes = textwrap.wrap(caption, 100)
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
        below = [] if options.no_caption else ["", escape_markdown(caption, custom_labels)]
        text = "\n".join([*markdown_lines(cells, name_count, custom_labels), *below, ""])
    elif options.no_caption:
        text = latex_tabular(cells, name_count, custom_labels)
    else:
        label = "tab:" + re.sub(r"[^A-Za-z0-9]+", "-", out.stem)
        body = latex_tables(cells, name_count, table.caption, label, custom_labels)
        text = f"{PREAMBLE}\n{body}"
    out.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(out) as file:
        file.write(text.encode(errors="backslashreplace"))
    print(*(notes if options.no_caption else []), display_path(out), sep="\n")
    return 0


def _make_parser() -> ArgumentParser:
    parser = make_selection_parser("table", "Tabulate means over seeds, with 95% intervals.")
    add_list = partial(parser.add_argument, type=split_commas)
    add_list("--rows", default=[], metavar="KEY,…", help="a row for each value, as by default")
    add_list("--columns", default=[], metavar="KEY,…", help="a column for each value of these keys")
    add_list("--at", metavar="ROUND,…", help="show these rounds, or `all` (default: the last)")
    add = parser.add_argument
    add("--slope", metavar="KEY", help="show the slope of log mean against log KEY")
    add("--no-caption", action="store_true", help="print the caption, and write only the table")
    add("--style", action="append", metavar="NAME=…", help="ignored, so that plot can share @FILE")
    add("--out", type=user_path, help="write to NAME.tex, NAME.md or NAME.csv")
    return parser


def _parse_round(text: str) -> int:
    return int(parse("--at", integer(1, MAX_ROUNDS), text))
