"""The commands plot and report."""

import re
from argparse import SUPPRESS, Namespace
from dataclasses import replace
from pathlib import Path

from nsm_bench.cli.console import figure_saved
from nsm_bench.cli.run_selection import Choice, keys, parser_for, path
from nsm_bench.errors import InputError, Parser
from nsm_bench.storage.curves import BANDS
from nsm_bench.storage.files import display_path
from nsm_bench.storage.finding import sort_by_sweep_order
from nsm_bench.storage.joining import drop_duplicate_runs
from nsm_bench.support.keys.kinds import number, parse

_FORMATS = (".png", ".pdf", ".svg")
_OTHER_FORMATS = (".jpg", ".jpeg", ".eps", ".ps", ".pgf", ".gif", ".tif", ".tiff", ".webp")
_NOT_FOR = {
    "--paper": "against best versus per_round colour log",
    "--state": "y against panels best versus per_round colour log band",
    "a heat map": "colour band",
}


def plot(words: list[str]) -> int:
    options = _parser().parse_intermixed_args(words)
    options.width = options.width and parse("--width", number(2, 50), options.width)
    _refuse_what_cannot_apply(options)
    named = [*(options.against or []), *(options.panels or []), options.colour or ""]
    choice = Choice(options, named, as_judged=not options.paper)
    if options.no_caption:
        choice.labeller = replace(choice.labeller, caption_to=print)
    draw = _plot_paper if options.paper else _plot_state if options.state else _plot_runs
    for stem in draw(choice, options):
        figure_saved(stem)
    return 0


def report(words: list[str]) -> int:
    description = "Write one page with the curves, table and plays of a run, sweep or study."
    parser = Parser(prog="python -m nsm_bench report", description=description)
    parser.add_argument("folder", type=path, metavar="FOLDER")
    parser.add_argument("--out", type=path, help="the file (default: FOLDER/report.html)")
    options = parser.parse_args(words)
    from nsm_bench.studies.report.page import write_report

    print(display_path(write_report(options.folder, options.out)))
    return 0


def _refuse_what_cannot_apply(options: Namespace) -> None:
    against = options.against or []
    if len(against) > 2 or len(set(against)) < len(against):
        raise InputError("--against takes one key, or two different ones for a heat map.")
    kinds = {"--paper": options.paper, "--state": options.state, "a heat map": len(against) == 2}
    for kind in filter(kinds.get, kinds):
        if given := [name for name in _NOT_FOR[kind].split() if getattr(options, name)]:
            raise InputError(f"--{given[0].replace('_', '-')} does not apply to {kind}.")
    if options.out and options.out.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"--out {options.out}: the formats are {', '.join(_FORMATS)}.")


def _plot_paper(choice: Choice, options: Namespace) -> list[Path]:
    from nsm_bench.analysis.paper_figures import SUFFIXES, FigureRequest, plot_paper
    from nsm_bench.analysis.paper_grid import build_grid, of_one_game

    if options.y not in (None, *SUFFIXES):
        raise InputError(f"--y {options.y}: --paper draws {' or '.join(SUFFIXES)}.")
    if not set(options.panels or []) <= set("abc"):
        raise InputError("With --paper, --panels takes a, b or c.")
    choice.runs = choice.runs.joined()
    grid = build_grid(of_one_game(sort_by_sweep_order(choice.runs)))
    # Without delay, a run of DOAGD is drawn as that of OAGD, so it is not left out.
    drawn = {tuple(run.final_values("regret")) for run in grid.runs.values()}
    kept = [run for run in choice.runs if tuple(run.final_values("regret")) in drawn]
    choice.keep(kept, "as the paper has no such panel")

    letters, columns = "".join(sorted({*(options.panels or [])})), [options.y] if options.y else []
    wanted = FigureRequest(options.band or "ci", options.width, letters, columns or list(SUFFIXES))
    if options.out and options.out.suffix in _FORMATS:
        if len(grid.step_scales) > 1:
            raise InputError(
                f"--out {options.out} is one file, but each step scale has a figure; "
                f"add --where step_scale={grid.step_scales[0]:g}, or name a folder."
            )
        wanted = wanted._replace(columns=wanted.columns[:1], stem=_stem(options, ""))
    return plot_paper(grid, options.out or options.folders[0], choice.labeller, wanted)


def _plot_state(choice: Choice, options: Namespace) -> list[Path]:
    from nsm_bench.analysis.state_plot import plot_state

    if not (having := [run for run in choice.runs if run.state_columns]):
        raise InputError("--state needs state.csv; repeat the run with record_state=true.")
    choice.keep(having, "for lack of state.csv")
    runs = choice.runs.with_runs(sort_by_sweep_order(drop_duplicate_runs(having)))
    plot_state(runs, choice.labeller, options.width, stem := _stem(options, "state"))
    return [stem]


def _plot_runs(choice: Choice, options: Namespace) -> list[Path]:
    from nsm_bench.analysis.curve_plots import PlotOptions, plot_runs
    from nsm_bench.analysis.heat_map import plot_heat_map

    against = [choice.key("--against", word) for word in options.against or []]
    colours = [choice.key("--colour", options.colour)] if options.colour else []
    panels = [choice.key("--panels", word) for word in options.panels or [] if word != "none"]
    named = [*against, *colours, *panels]
    if twice := [key for key in named if named.count(key) > 1]:
        raise InputError(f"{twice[0]} can be only one of --against, --colour and --panels.")
    view = choice.view(needed=against, band=options.band or "ci").showing(named)
    name = view.column + "_per_round" * view.per_round + "_versus" * bool(view.versus)
    stem = _stem(options, "_".join([name, *(["against", *against] if against else [])]))
    if len(against) == 2:
        if options.panels == ["none"] and any(label.keys() - against for label in view.labels):
            raise InputError("--panels none does not apply: a cell of a heat map holds one run.")
        plot_heat_map(view, against, panels, options.log, options.width, stem)
    else:
        key, colour = next(iter(against), None), next(iter(colours), None)
        layout = options.panels and panels
        drawing = PlotOptions(key, options.log, layout, colour, options.band or "ci", options.width)
        plot_runs(view, drawing, stem)
    return [stem]


def _stem(options: Namespace, name: str) -> Path:
    stem: Path = options.out or options.folders[0] / re.sub(r"[^\w.-]+", "_", name)
    return stem.with_suffix("") if stem.suffix in (".png", ".pdf") else stem


def _parser() -> Parser:
    parser = parser_for("plot", "Draw runs from their files.")
    add = parser.add_argument
    kind = parser.add_mutually_exclusive_group().add_argument
    kind("--state", action="store_true", help="draw x, the regret and the waiting feedback")
    kind("--paper", action="store_true", help="draw the paper's figures, at these runs' settings")
    add("--against", type=keys, metavar="KEY[,KEY]", help="the last round's value; two: a heat map")
    add("--band", choices=BANDS, help="the mean's interval, 5%% to 95%%, or each seed")
    add("--panels", type=keys, metavar="KEY,…", help="one for each value; none; a, b, c of --paper")
    add("--colour", "--color", metavar="KEY", help="the key that gets the colours")
    add("--log", action="store_true", help="use logarithmic axes")
    add(
        "--no-caption",
        action="store_true",
        help="print the caption, and leave it out of the picture",
    )
    add("--width", metavar="INCHES", help="of the saved figure; a column of a paper is 3.25")
    add("--out", type=path, help="NAME for a PNG and a PDF, or NAME.svg; with --paper, a folder")
    # Abbreviations that worked before other flags began with the same letters.
    add("--p", "--pa", action="store_true", dest="paper", help=SUPPRESS)
    add("--l", action="store_true", dest="log", help=SUPPRESS)
    add("--b", type=keys, dest="best", default=SUPPRESS, help=SUPPRESS)
    add("--w", action="append", dest="where", default=SUPPRESS, help=SUPPRESS)
    return parser
