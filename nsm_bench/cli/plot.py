"""The commands that read result files: plot and report."""

import re
from argparse import SUPPRESS, Namespace
from operator import methodcaller
from pathlib import Path

from nsm_bench.cli.console import figure_saved, warn
from nsm_bench.config.defaults import changed_settings
from nsm_bench.errors import InputError, Parser, suggestion
from nsm_bench.keys.kinds import number, parse
from nsm_bench.keys.settings import as_typed
from nsm_bench.leaderboard.board import Board, is_leaderboard
from nsm_bench.plots.wording import COLUMNS, Wording, check_mathematics
from nsm_bench.storage import selection
from nsm_bench.storage.curves import BANDS
from nsm_bench.storage.files import shown
from nsm_bench.storage.finding import in_order_of_sweep
from nsm_bench.storage.joining import EXTENT, without_copies
from nsm_bench.storage.regret_csv import MEASURES
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run


def plot(words: list[str]) -> int:
    options = _parser().parse_intermixed_args(words)
    width = options.width and parse("--width", number(2, 50), options.width)
    folder, runs = options.folders[0], None
    labels: dict[str, str] = {}
    tuned: list[str] = []
    if len(options.folders) == 1 and is_leaderboard(folder) and not options.paper:
        board = Board(folder)
        (runs, tuned), labels = _as_judged(board, options), board.labels
    runs = runs or RunSet.under(options.folders, warn)
    wording = Wording(labels | _labels(options.label, runs), changed_settings)
    for condition in options.where:
        key, equals, values = condition.partition("=")
        if not equals:
            raise InputError(f"--where {condition}: expected key=value or key=a,b.")
        selection.require_key(runs, "--where", key)
        runs = _narrowed(runs, selection.where(runs, key, values), f"by --where {condition}")
    if options.paper:
        stems = _plot_paper(runs, options, wording, width)
    elif options.state:
        stems = [_plot_state(runs, options, wording, width)]
    else:
        stems = [_plot_runs(runs, options, wording, width, tuned)]
    for stem in stems:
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


def _plot_paper(
    runs: RunSet, options: Namespace, wording: Wording, width: float | None
) -> list[Path]:
    from nsm_bench.plots.paper import plot_paper
    from nsm_bench.plots.paper_runs import grid_of, of_one_game

    runs = runs.joined()
    grid = grid_of(of_one_game(in_order_of_sweep(runs)))
    # Without delay, a run of DOAGD is drawn as that of OAGD, so it is not left out.
    drawn = {tuple(run.finals("regret")) for run in grid.runs.values()}
    kept = [run for run in runs if tuple(run.finals("regret")) in drawn]
    _narrowed(runs, kept, "as the paper has no such panel")
    return plot_paper(grid, options.out or options.folders[0], wording, options.band, width)


def _plot_state(runs: RunSet, options: Namespace, wording: Wording, width: float | None) -> Path:
    from nsm_bench.plots.state import plot_state

    having = [run for run in runs if run.state_columns]
    if not having:
        raise InputError("--state needs state.csv; repeat the run with record_state=true.")
    runs = _narrowed(runs, having, "for lack of state.csv")
    runs = runs.with_runs(in_order_of_sweep(without_copies(runs.runs)))
    plot_state(runs, wording, width, stem := _stem(options, "state"))
    return stem


def _plot_runs(
    runs: RunSet, options: Namespace, wording: Wording, width: float | None, tuned: list[str]
) -> Path:
    from nsm_bench.plots.compare import Options, plot_runs

    runs, key = _with_column(runs, options.y), options.against
    if _named_keys(options) & set(EXTENT):
        runs = runs.with_runs(without_copies(runs.runs))
    else:
        runs = runs.joined().on_shared_seeds()
    if key:
        selection.require_key(runs, "--against", key)
        runs = _narrowed(runs, [run for run in runs if key in run.settings], f"for lack of {key}")
        if not any(key in run.in_effect for run in runs):
            raise InputError(f"--against {key}: that key had no effect on any of these runs.")
    if options.best:
        for name in options.best:
            selection.require_key(runs, "--best", name)
        runs = _narrowed(runs, selection.best_of(runs, options.best, options.y), "by --best")
        for run in runs:
            chosen = (
                f"{k}={as_typed(run.settings[k])}" for k in options.best if k in run.in_effect
            )
            print(f"best: {' '.join(chosen)} in {shown(run.folder)}")
    panels = None
    if options.panels:
        panels = [name for name in options.panels if name != "none"]
        for name in panels:
            selection.require_key(runs, "--panels", name)
    stem = _stem(options, f"{options.y}_against_{key}" if key else options.y)
    drawing = (options.y, key, options.log, panels, options.best, tuned, options.band)
    plot_runs(runs, Options(*drawing, width, wording), stem)
    return stem


def _stem(options: Namespace, name: str) -> Path:
    stem: Path = options.out or options.folders[0] / re.sub(r"[^\w.-]+", "_", name)
    return stem.with_suffix("") if stem.suffix in (".png", ".pdf") else stem


def _with_column(runs: RunSet, column: str) -> RunSet:
    if column in MEASURES:
        return runs
    if having := [run for run in runs if column in run.state_columns]:
        return _narrowed(runs, having, f"for lack of {column}")
    recorded = [name for run in runs for name in run.state_columns]
    hint = suggestion(column, [*MEASURES, *recorded])
    if not hint and not recorded:
        hint = f" Any but {', '.join(MEASURES)} needs record_state=true."
    raise InputError(f"--y {column}: no run has that column.{hint}")


def _labels(words: list[str], runs: RunSet) -> dict[str, str]:
    known = {*COLUMNS, *(name for run in runs for name in run.state_columns)}
    for run in runs:
        for key, value in run.settings.items():
            known |= {key, as_typed(value), Path(as_typed(value)).name}
    labels = {}
    for word in words:
        name, equals, text = word.partition("=")
        if not (name and equals):
            raise InputError(f"--label {word}: expected NAME=TEXT, as in doagd=Theirs.")
        if name not in known:
            warn([f"--label {name}: no key, value or column is named so.{suggestion(name, known)}"])
        labels[name] = check_mathematics(text, f"--label {name}")
    return labels


def _named_keys(options: Namespace) -> set[str]:
    words = [options.against, *options.best, *(options.panels or []), *options.where]
    return {word.partition("=")[0] for word in words if word}


def _as_judged(board: Board, options: Namespace) -> tuple[RunSet | None, list[str]]:
    """The judged runs and their tuned keys; or none, if an option names a tuned key."""
    tuned = {word.partition("=")[0] for row in board.rows for word in row.settings.split()}
    if tuned & _named_keys(options):
        return None, []
    warn(
        [f"Drawing each entrant as it was judged; all the runs are in {shown(board.folder)}/runs."]
    )
    judged = [board.run(row) for row in board.entries.values() if row.folder]
    return RunSet.of(judged, warn), sorted(tuned)


def _narrowed(runs: RunSet, kept: list[Run], why: str) -> RunSet:
    staying = {run.folder for run in kept}
    if gone := [shown(run.folder) for run in runs if run.folder not in staying]:
        warn([f"Left out {why}: {'; '.join(gone)}."])
    return runs.with_runs(kept)


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _parser() -> Parser:
    parser = Parser(prog="python -m nsm_bench plot", description="Draw runs from their files.")
    add, keys = parser.add_argument, methodcaller("split", ",")
    add("folders", nargs="+", type=_path, metavar="FOLDER", help="searched for runs at any depth")
    kind = parser.add_mutually_exclusive_group().add_argument
    kind("--state", action="store_true", help="draw x, the regret and the waiting feedback")
    kind("--paper", action="store_true", help="draw the paper's figures, at these runs' settings")
    add(
        "--y", default="regret", metavar="COLUMN", help=f"{', '.join(MEASURES)} or one of state.csv"
    )
    add("--against", metavar="KEY", help="draw the last round's value against this swept key")
    add(
        "--band", choices=BANDS, default="ci", help="the mean's interval, 5%% to 95%%, or each seed"
    )
    add("--panels", type=keys, metavar="KEY,…", help="a panel for each value; or none")
    add("--where", action="append", default=[], metavar="KEY=A,B", help="keep only these runs")
    add("--best", type=keys, default=[], metavar="KEY,…", help="keep the value that ends lowest")
    add("--log", action="store_true", help="use logarithmic axes")
    add("--label", action="append", default=[], metavar="NAME=TEXT", help="rename a key or value")
    add("--width", metavar="INCHES", help="of the saved figure; a column of a paper is 3.25")
    add("--out", type=_path, help="the file name; with --paper, the folder (default: in FOLDER)")
    # Abbreviations that worked before other flags began with the same letters.
    add("--p", "--pa", action="store_true", dest="paper", help=SUPPRESS)
    add("--l", action="store_true", dest="log", help=SUPPRESS)
    add("--b", type=keys, dest="best", default=SUPPRESS, help=SUPPRESS)
    add("--w", action="append", dest="where", default=SUPPRESS, help=SUPPRESS)
    return parser
