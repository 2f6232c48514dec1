"""The commands that read result files: plot and report."""

from argparse import SUPPRESS, Namespace
from operator import methodcaller
from pathlib import Path

from nsm_bench.cli.console import figure_saved, warn
from nsm_bench.errors import Parser
from nsm_bench.keys.settings import as_typed
from nsm_bench.leaderboard.board import Board, is_leaderboard
from nsm_bench.storage import selection
from nsm_bench.storage.files import shown
from nsm_bench.storage.regret_csv import MEASURES
from nsm_bench.storage.runs import Run, finished_runs


def plot(words: list[str]) -> int:
    options = _parser().parse_intermixed_args(words)
    runs, folder = finished_runs(options.folders, warn), options.folders[0]
    tuned: list[str] = []
    if len(options.folders) == 1 and is_leaderboard(folder) and not options.paper:
        runs, tuned = _as_judged(Board(folder), runs, options)
    for condition in options.where:
        runs = _narrowed(runs, selection.where(runs, condition), f"by --where {condition}")
    if options.paper:
        from nsm_bench.plots.paper import papers_runs, plot_paper

        drawn = _narrowed(runs, list(papers_runs(runs).values()), "as the paper has no such panel")
        for stem in plot_paper(drawn, options.out or folder):
            figure_saved(stem)
        return 0

    from nsm_bench.plots.compare import Options, plot_runs

    if key := options.against:
        selection.require_key(runs, "--against", key)
        runs = _narrowed(runs, [run for run in runs if key in run.settings], f"for lack of {key}")
    if options.best:
        runs = _narrowed(runs, selection.best_of(runs, options.best, options.y), "by --best")
        for run in runs:
            chosen = (f"{k}={as_typed(run.settings[k])}" for k in options.best if k in run.settings)
            print(f"best: {' '.join(chosen)} in {shown(run.folder)}")
    panels = options.panels and [name for name in options.panels if name != "none"]
    for name in panels or []:
        selection.require_key(runs, "--panels", name)
    stem = options.out or folder / (options.y + (f"_against_{key}" if key else ""))
    stem = stem.with_suffix("") if stem.suffix in (".png", ".pdf") else stem
    plot_runs(runs, Options(options.y, key, options.log, panels, options.best or [], tuned), stem)
    figure_saved(stem)
    return 0


def report(words: list[str]) -> int:
    description = "Write one page with the curves, table and plays of a run, sweep or study."
    parser = Parser(prog="python -m nsm_bench report", description=description)
    parser.add_argument("folder", type=_path, metavar="FOLDER")
    parser.add_argument("--out", type=_path, help="the file (default: FOLDER/report.html)")
    options = parser.parse_args(words)
    from nsm_bench.report.page import write_report

    print(shown(write_report(options.folder, options.out, warn)))
    return 0


def _as_judged(board: Board, runs: list[Run], options: Namespace) -> tuple[list[Run], list[str]]:
    """The judged runs and their tuned keys; or all runs, if an option names a tuned key."""
    tuned = {word.partition("=")[0] for row in board.rows for word in row["settings"].split()}
    asked = [options.against, *(options.best or []), *(options.panels or []), *options.where]
    if tuned & {str(word).partition("=")[0] for word in asked}:
        return runs, []
    warn(
        [f"Drawing each entrant as it was judged; all the runs are in {shown(board.folder)}/runs."]
    )
    return [board.run(row) for row in board.entries.values() if row["folder"]], sorted(tuned)


def _narrowed(runs: list[Run], kept: list[Run], why: str) -> list[Run]:
    staying = {run.folder for run in kept}
    if gone := [shown(run.folder) for run in runs if run.folder not in staying]:
        warn([f"Left out {why}: {'; '.join(gone)}."])
    return kept


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _parser() -> Parser:
    parser = Parser(prog="python -m nsm_bench plot", description="Draw runs from their files.")
    add, keys = parser.add_argument, methodcaller("split", ",")
    add("folders", nargs="+", type=_path, metavar="FOLDER", help="searched for runs at any depth")
    add("--y", choices=MEASURES, default="regret", help="the column to draw (default: regret)")
    add("--against", metavar="KEY", help="draw the last round's value against this swept key")
    add("--panels", type=keys, metavar="KEY,…", help="a panel for each value; or none")
    add("--where", action="append", default=[], metavar="KEY=A,B", help="keep only these runs")
    add("--best", type=keys, metavar="KEY,…", help="keep only the value that ends lowest")
    add("--log", action="store_true", help="use logarithmic axes")
    add("--paper", action="store_true", help="draw Figures 1 to 3, with any other learners' runs")
    add("--p", "--pa", action="store_true", dest="paper", help=SUPPRESS)  # not short for --panels
    add("--out", type=_path, help="the file name; with --paper, the folder (default: in FOLDER)")
    return parser
