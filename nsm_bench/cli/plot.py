"""The commands `plot` and `report`, which draw stored runs."""

import re
from argparse import SUPPRESS, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from nsm_bench.cli.console import print_figure_path
from nsm_bench.cli.option_files import parse_with_option_files
from nsm_bench.cli.run_selection import (
    RunSelection,
    make_selection_parser,
    results_folder,
    split_commas,
    user_path,
)
from nsm_bench.errors import ArgumentParser, InputError
from nsm_bench.storage.curves import BANDS
from nsm_bench.storage.discovery import sort_by_sweep_order
from nsm_bench.storage.files import display_path
from nsm_bench.storage.joining import drop_duplicate_runs
from nsm_bench.support.keys.kinds import number, parse

_FORMATS = (".png", ".pdf", ".svg")
_UNSUPPORTED_FORMATS = (".jpg", ".jpeg", ".eps", ".ps", ".pgf", ".gif", ".tif", ".tiff", ".webp")
_INAPPLICABLE_OPTIONS = {
    "--paper": "against best versus per_round colour log slope legend style",
    "--state": "y against panels best versus per_round colour log band slope legend style",
    "a heat map": "colour band slope legend style",
}


def plot_command(args: list[str]) -> int:
    """Draw the figures that the arguments ask for, print their paths, and return the exit code."""
    options = parse_with_option_files(_make_parser(), args)
    options.width = options.width and parse("--width", number(2, 50), options.width)
    options.height = options.height and parse("--height", number(0.1, 50), options.height)
    _check_options(options)
    options.band = options.band or "ci"  # set late, so that the check sees only a given --band
    named = [*options.against, *options.panels, options.colour or ""]
    selection = RunSelection(options, named, ranked_only=not options.paper)
    if options.no_caption:
        selection.labeller = replace(selection.labeller, caption_printer=print)
    draw = _plot_paper if options.paper else _plot_state if options.state else _plot_runs
    for stem in draw(selection, options):
        print_figure_path(stem)
    return 0


def report_command(args: list[str]) -> int:
    """Write the HTML report of a folder, print its path, and return the exit code."""
    description = "Write an HTML page with the curves, table and sets played of stored runs."
    parser = ArgumentParser(prog="python -m nsm_bench report", description=description)
    parser.add_argument("folder", type=results_folder, metavar="FOLDER")
    parser.add_argument("--out", type=user_path, help="output file (default: FOLDER/report.html)")
    options = parser.parse_args(args)
    from nsm_bench.studies.report.page import write_report

    print(display_path(write_report(options.folder, options.out)))
    return 0


def _check_options(options: Namespace) -> None:
    """Raise InputError if the options contradict each other or ask for an unsupported format."""
    against = options.against
    if len(against) > 2 or len(set(against)) < len(against):
        raise InputError("--against takes one key, or two different ones for a heat map.")
    kinds = {"--paper": options.paper, "--state": options.state, "a heat map": len(against) == 2}
    for kind in filter(kinds.get, kinds):
        for name in _INAPPLICABLE_OPTIONS[kind].split():
            # One @FILE serves all of a paper's figures, even those that have no use for styles.
            if getattr(options.typed if name == "style" else options, name):
                raise InputError(f"--{name.replace('_', '-')} does not apply to {kind}.")
    if options.slope and not (against and options.log):
        raise InputError("--slope needs --against KEY and --log.")
    if options.slope and options.band == "quantiles":
        raise InputError("--slope is fitted to means, but --band quantiles draws medians.")
    if options.slope and options.legend == "none":
        raise InputError("--slope is shown in the legend, so it does not apply to --legend none.")
    if options.out and options.out.suffix.lower() in _UNSUPPORTED_FORMATS:
        raise InputError(f"--out {options.out}: the formats are {', '.join(_FORMATS)}.")


def _plot_paper(selection: RunSelection, options: Namespace) -> list[Path]:
    """Draw the paper's figures from the selected runs (--paper), and return their paths."""
    from nsm_bench.analysis.paper_figures import FILE_SUFFIXES, FigureRequest, plot_paper
    from nsm_bench.analysis.paper_grid import build_grid, select_main_problem

    if options.y not in (None, *FILE_SUFFIXES):
        raise InputError(f"--y {options.y}: --paper draws {' or '.join(FILE_SUFFIXES)}.")
    if not set(options.panels) <= set("abc"):
        raise InputError("With --paper, --panels takes a, b or c.")
    selection.runs = selection.runs.joined()
    grid = build_grid(select_main_problem(sort_by_sweep_order(selection.runs)))
    # Without delay, a run of DOAGD is drawn as that of OAGD, so it does not count as left out.
    drawn = {tuple(run.final_values("regret")) for run in grid.runs.values()}
    shown = [run for run in selection.runs if tuple(run.final_values("regret")) in drawn]
    selection.keep(shown, "as the paper has no such panel")

    letters = "".join(sorted(set(options.panels)))
    columns = [options.y] if options.y else list(FILE_SUFFIXES)
    request = FigureRequest(options.band, options.width, letters, columns, height=options.height)
    if options.out and options.out.suffix in _FORMATS:
        if len(grid.step_scales) > 1:
            raise InputError(
                f"--out {options.out} is one file, but each step scale has a figure; "
                f"add --where step_scale={grid.step_scales[0]:g}, or name a folder."
            )
        request = request._replace(columns=request.columns[:1], stem=_output_stem(options, ""))
    return plot_paper(grid, options.out or options.folders[0], selection.labeller, request)


def _plot_state(selection: RunSelection, options: Namespace) -> list[Path]:
    """Draw the recorded state of the selected runs (--state), and return the figure's path."""
    from nsm_bench.analysis.state_plot import plot_state

    if not (with_state := [run for run in selection.runs if run.state_columns]):
        raise InputError("--state needs state.csv; repeat the run with record_state=true.")
    selection.keep(with_state, "for having no state.csv")
    runs = selection.runs.with_runs(sort_by_sweep_order(drop_duplicate_runs(with_state)))
    stem = _output_stem(options, "state")
    plot_state(runs, selection.labeller, options.width, options.height, stem)
    return [stem]


def _plot_runs(selection: RunSelection, options: Namespace) -> list[Path]:
    """Draw the selected runs as curves or as a heat map, and return the figure's path."""
    from nsm_bench.analysis.curve_plots import plot_runs
    from nsm_bench.analysis.heat_map import plot_heat_map
    from nsm_bench.analysis.panel_layout import PlotOptions

    against = [selection.resolve_key("--against", name) for name in options.against]
    colour = options.colour and selection.resolve_key("--colour", options.colour)
    panels = [selection.resolve_key("--panels", name) for name in options.panels if name != "none"]
    named = [key for key in (*against, colour, *panels) if key]
    if repeated := [key for key in named if named.count(key) > 1]:
        raise InputError(f"{repeated[0]} can be only one of --against, --colour and --panels.")
    view = selection.make_view(required_keys=against, band=options.band).labelled_by(named)
    name = view.column + "_per_round" * view.per_round + "_versus" * bool(view.versus)
    name = "_".join([name, "against", *against]) if against else name
    stem = _output_stem(options, name + "_legend" * (options.legend == "only"))
    panel_keys = panels if options.panels else None
    plot_options = PlotOptions(
        panel_keys,
        colour,
        options.log,
        options.band,
        options.width,
        options.height,
        options.legend,
        options.slope,
        styles={} if len(against) == 2 else _parse_styles(selection, options.style),
    )
    if len(against) == 2:
        if options.panels == ["none"] and any(label.keys() - against for label in view.labels):
            raise InputError("--panels none does not apply: a cell of a heat map holds one run.")
        plot_heat_map(view, against, plot_options, stem)
    else:
        plot_runs(view, against[0] if against else None, plot_options, stem)
    return [stem]


def _parse_styles(selection: RunSelection, arguments: list[str]) -> dict[str, dict[str, Any]]:
    """Parse the arguments of --style into matplotlib's keywords for each "key:value"."""
    from nsm_bench.analysis.looks import parse_look

    styles: dict[str, dict[str, Any]] = {}
    for argument in arguments:
        name, _, text = argument.partition("=")
        look = parse_look(text, f"--style {argument}")
        styles |= dict.fromkeys(selection.resolve_values("--style", name), look)
    return styles


def _output_stem(options: Namespace, name: str) -> Path:
    """Return the figure's path without .png or .pdf: --out, or else `name` in the first folder."""
    stem: Path = options.out or options.folders[0] / re.sub(r"[^\w.-]+", "_", name)
    return stem.with_suffix("") if stem.suffix in (".png", ".pdf") else stem


def _make_parser() -> ArgumentParser:
    parser = make_selection_parser("plot", "Plot stored runs.")
    add = parser.add_argument
    add_kind = parser.add_mutually_exclusive_group().add_argument
    add_kind("--state", action="store_true", help="plot x, the regret and the delayed feedback")
    add_kind("--paper", action="store_true", help="draw the paper's figures from these runs")
    against = "plot the last round's value against a key; two keys give a heat map"
    add("--against", type=split_commas, default=[], metavar="KEY[,KEY]", help=against)
    add("--band", choices=BANDS, help="show a confidence interval, 5%% to 95%%, or every seed")
    panels = "draw a panel for each value of these keys, or `none`; with --paper: a, b or c"
    add("--panels", type=split_commas, default=[], metavar="KEY,…", help=panels)
    add("--colour", "--color", metavar="KEY", help="give each value of this key a colour")
    add("--log", action="store_true", help="use logarithmic axes")
    add("--slope", action="store_true", help="with --against and --log: give each curve's slope")
    look = "set the look of a learner or another value, as in doagd=red,o,--"
    add("--style", action="append", default=[], metavar="NAME=COLOUR[,MARKER[,LINE]]", help=look)
    add("--legend", choices=("none", "only"), help="leave the legend out, or save it alone")
    add("--no-caption", action="store_true", help="print the caption instead of drawing it")
    add("--width", metavar="INCHES", help="the figure's width; a column of a paper is 3.25")
    add("--height", metavar="INCHES", help="the figure's height, with its legend and caption")
    add("--out", type=user_path, help="NAME (PNG and PDF) or NAME.svg; with --paper, a folder")
    # These abbreviations worked before other flags began with the same letters.
    add("--p", "--pa", action="store_true", dest="paper", help=SUPPRESS)
    add_kind("--s", "--st", action="store_true", dest="state", help=SUPPRESS)
    add("--h", "--he", action="help", help=SUPPRESS)
    add("--l", action="store_true", dest="log", help=SUPPRESS)
    add("--b", type=split_commas, dest="best", default=SUPPRESS, help=SUPPRESS)
    add("--w", action="append", dest="where", default=SUPPRESS, help=SUPPRESS)
    return parser
