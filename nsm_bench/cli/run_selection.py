"""The options that `plot` and `table` share, and the selection of runs that they make."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from nsm_bench.analysis.labels import COLUMN_NAMES, Labeller, check_mathtext
from nsm_bench.analysis.results_table import RoundChoice, select_rounds
from nsm_bench.analysis.view import ResultView
from nsm_bench.config.defaults import changed_settings
from nsm_bench.errors import ArgumentParser, InputError, did_you_mean
from nsm_bench.storage import selection
from nsm_bench.storage.files import display_path
from nsm_bench.storage.joining import EXTENT_KEYS, drop_duplicate_runs
from nsm_bench.storage.regret_csv import MEASURES
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.storage.summary import REGRET_CSV, STATE_CSV, SUMMARY_JSON, SWEEP_CSV
from nsm_bench.studies.leaderboard.results import Leaderboard, is_leaderboard
from nsm_bench.support.keys.settings import format_value
from nsm_bench.support.messages import inform, warn


def split_commas(text: str) -> list[str]:
    return text.split(",")


def user_path(text: str) -> Path:
    """Return the text as a path, with ~ expanded to the home directory."""
    return Path(text).expanduser()


def results_folder(text: str) -> Path:
    """Return the text as a path. A file of results, such as regret.csv, stands for its folder."""
    path = user_path(text)
    is_result = path.name in (REGRET_CSV, STATE_CSV, SUMMARY_JSON, SWEEP_CSV) and path.is_file()
    return path.parent if is_result else path


def make_selection_parser(command: str, description: str) -> ArgumentParser:
    """Return a parser for a command, with the options that select and label runs."""
    epilog = "@FILE reads more options from a file, one option with its value on each line."
    parser = ArgumentParser(
        f"python -m nsm_bench {command}", description=description, epilog=epilog
    )
    add = parser.add_argument
    add("folders", nargs="+", type=results_folder, metavar="FOLDER", help="find runs at any depth")
    add("--y", metavar="COLUMN", help=f"show {', '.join(MEASURES)} or a column of state.csv")
    add("--where", action="append", default=[], metavar="KEY=A,B", help="keep only these runs")
    add("--best", type=split_commas, default=[], metavar="KEY,…", help="keep only the best value")
    add("--versus", metavar="KEY=VALUE", help="subtract the run with this value, seed by seed")
    add("--per-round", action="store_true", help="divide by the round")
    add("--label", action="append", default=[], metavar="NAME=TEXT", help="rename a key or value")
    return parser


class RunSelection:
    """The runs that a command shows, narrowed down step by step by its options.

    It starts with the runs in the given folders that satisfy --where. `other_keys` are the keys
    that the command's other options name. With `ranked_only`, a leaderboard's folder gives only
    the runs that were ranked.
    """

    def __init__(self, options: Namespace, other_keys: list[str], ranked_only: bool = True) -> None:
        arguments = [*other_keys, *options.best, *options.where, options.versus or ""]
        self._options = options
        self._named_keys = {argument.partition("=")[0] for argument in arguments}
        self._tuned: list[str] = []
        labels: dict[str, str] = {}
        if len(options.folders) == 1 and is_leaderboard(options.folders[0]) and ranked_only:
            board = Leaderboard(options.folders[0])
            self.runs, labels = self._leaderboard_runs(board), board.labels
        else:
            self.runs = RunSet.load_from(options.folders).without_tuning(options.folders)
        self.labeller = Labeller(labels | _parse_labels(options.label, self.runs), changed_settings)
        self._unfiltered = self.runs
        conditions = {text: self._parse_setting("--where", text) for text in options.where}
        if any(key.partition(".")[0] == "schedule" for key, _ in conditions.values()):
            # Delay 0 must pass the filter even if it is stored under another schedule.
            shared = self.runs.with_shared_zero_delay()
            self.runs = shared.with_runs(drop_duplicate_runs([*self.runs, *shared]))
        for condition, (key, values) in conditions.items():
            self.keep(selection.filter_by_value(self.runs, key, values), f"by --where {condition}")

    def resolve_key(self, option: str, name: str) -> str:
        """Return the full key for a name given to an option, such as adversary.n for n."""
        return selection.expand_key(self.runs, option, name)

    def resolve_values(self, option: str, name: str) -> list[str]:
        """Return the values that a name given to an option refers to, each as "key:value"."""
        found = _resolve_name(option, name, self._unfiltered)
        if any(":" not in each for each in found):
            raise InputError(f"{option} {name}: expected a value, such as doagd or delay:500.")
        return found

    def keep(self, runs: list[Run], reason: str) -> None:
        """Keep only these runs, and warn that the others were left out for this reason."""
        folders = {run.folder for run in runs}
        all_folders = dict.fromkeys(run.folder for run in self.runs)
        dropped = [display_path(folder) for folder in all_folders if folder not in folders]
        if dropped:
            count = f"{len(dropped):,} runs, such as " if len(dropped) > 1 else ""
            warn(f"Left out {reason}: {count}{dropped[0]}.")
        self.runs = self.runs.with_runs(runs)

    def make_view(
        self, required_keys: Sequence[str] = (), at: RoundChoice = None, band: str = "ci"
    ) -> ResultView:
        """Apply --y, --best and --versus, and return the view of the runs that remain.

        Runs that lack one of the `required_keys` are left out. --best ranks the last value that is
        shown, which depends on the rounds `at` and the statistic `band`.
        """
        options, column = self._options, self._options.y or "regret"
        best = [self.resolve_key("--best", name) for name in options.best]
        versus = self._parse_setting("--versus", options.versus) if options.versus else None
        if versus and "rounds" in best:
            raise InputError("--best rounds: a difference with --versus needs the same rounds.")
        self._keep_runs_with_column(column)
        self.runs = self.runs.with_shared_zero_delay()
        for key in required_keys:
            self.keep([run for run in self.runs if key in run.settings], f"for having no {key}")
        if self._named_keys & set(EXTENT_KEYS):
            self.runs = self.runs.with_runs(drop_duplicate_runs(self.runs.runs))
        else:
            self.runs = self.runs.joined()
            if best or not versus:  # --versus alone matches the seeds within each pair of runs
                self.runs = self.runs.restrict_to_shared_seeds()
        view = ResultView(
            self.runs, self.labeller, column, options.per_round, versus, best, self._tuned
        )
        if best:
            view = replace(view, matched=selection.keys_to_match(self.runs, best))
            self._keep_best(view, at, band)
        if versus:
            differences = selection.pair_with_baselines(
                self.runs, *versus, free=[*best, *self._tuned]
            )
            baselines = {run.baseline.folder for run in differences if run.baseline}
            self.runs = self.runs.with_runs([r for r in self.runs if r.folder not in baselines])
            self.keep(differences, "for having no matching baseline")
        return replace(view, runs=self.runs, unfiltered=self._unfiltered.runs)

    def _keep_best(self, view: ResultView, at: RoundChoice, band: str) -> None:
        """Among runs that differ only in the keys of --best, keep and print the lowest.

        Runs are compared on the value that is shown: at the last round of --at, and by the mean
        or the median, as --band chooses.
        """

        def last_value(run: Run) -> float:
            return float(view.curve(run, select_rounds(run, at)[-1:]).band(band).centre[0])

        self.keep(selection.select_best(self.runs, view.best, last_value), "by --best")
        for run in self.runs:
            settings = run.effective_settings
            chosen = [f"{k}={format_value(settings[k])}" for k in view.best if k in settings]
            only = [f"{key}={format_value(value)}" for key, value in run.borrowed_settings.items()]
            scope = f", against {' '.join(only)}" if only else ""
            print(f"best: {' '.join(chosen)} in {display_path(run.folder)}{scope}")

    def _parse_setting(self, option: str, text: str) -> tuple[str, str]:
        """Return the full key and the value of an option's KEY=VALUE argument."""
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{option} {text}: expected key=value.")
        return self.resolve_key(option, name), value

    def _keep_runs_with_column(self, column: str) -> None:
        """Keep the runs that recorded this column, or raise InputError if none did."""
        if column in MEASURES:
            return
        if not (with_column := [run for run in self.runs if column in run.state_columns]):
            recorded = [name for run in self.runs for name in run.state_columns]
            hint = did_you_mean(column, [*MEASURES, *recorded])
            if not hint and not recorded:
                hint = f" Any column except {', '.join(MEASURES)} needs record_state=true."
            raise InputError(f"--y {column}: no run has that column.{hint}")
        self.keep(with_column, f"for having no {column}")

    def _leaderboard_runs(self, board: Leaderboard) -> RunSet:
        """Return the runs that were ranked, or all runs if an option names a tuned key."""
        tuned = {name.partition("=")[0] for row in board.rows for name in row.settings.split()}
        if self._named_keys & {*tuned, *(key.rpartition(".")[2] for key in tuned)}:
            return RunSet.load_from([board.folder])
        folder = display_path(board.folder)
        inform(f"Each learner is shown with its selected settings; all runs are in {folder}/runs.")
        self._tuned = sorted(tuned)
        runs = RunSet.of([board.run(row) for row in board.entries.values() if row.folder])
        return runs.with_runs(runs.runs, *board.notes_on_kept_defaults())


def _parse_labels(arguments: list[str], runs: RunSet) -> dict[str, str]:
    """Parse the NAME=TEXT arguments of --label into the `labels` of a Labeller."""
    labels: dict[str, str] = {}
    for argument in arguments:
        name, equals, text = argument.partition("=")
        if not (name and equals):
            raise InputError(f"--label {argument}: expected NAME=TEXT, as in doagd=Theirs.")
        targets = _resolve_name("--label", name, runs)
        labels |= dict.fromkeys(targets, check_mathtext(text, f"--label {name}"))
    return labels


def _resolve_name(option: str, name: str, runs: RunSet) -> list[str]:
    """Return what the NAME of an option refers to: a column, a key, or values as "key:value".

    Warn if nothing matches, and raise InputError if NAME is a value of several keys.
    """
    keys = {key for run in runs for key in run.settings}
    columns = {*COLUMN_NAMES, *(column for run in runs for column in run.state_columns)}
    if name in keys | columns:
        return [name]

    def matching_values(value: str, keys: set[str]) -> list[str]:
        pairs = ((run, key) for run in runs for key in keys & run.settings.keys())
        found = (pair for pair in pairs if selection.has_value(*pair, [value]))
        return sorted({f"{key}:{runs.text(run, key)}" for run, key in found})

    found = matching_values(name, set(runs.keys)) or matching_values(name, keys)
    if len({each.partition(":")[0] for each in found}) > 1:
        raise InputError(f"{option} {name} could be {' or '.join(found[:3])}; write one of those.")
    short_key, colon, value = name.partition(":")
    if not found and any(key == short_key or key.endswith(f".{short_key}") for key in keys):
        key = selection.expand_key(runs, option, short_key)
        found = matching_values(value, {key}) if colon else [key]
    if not found:
        known = keys | columns | {format_value(v) for run in runs for v in run.settings.values()}
        warn(f"{option} {name}: no key, value or column has that name.{did_you_mean(name, known)}")
    return found
