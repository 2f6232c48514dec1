"""The options that plot and table share, and the runs that they leave."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from operator import methodcaller
from pathlib import Path

from nsm_bench.analysis.labels import COLUMNS, Labeller, check_mathtext
from nsm_bench.analysis.results_table import rounds_shown
from nsm_bench.analysis.view import ResultView
from nsm_bench.config.defaults import changed_settings
from nsm_bench.errors import InputError, Parser, did_you_mean
from nsm_bench.storage import selection
from nsm_bench.storage.files import display_path
from nsm_bench.storage.joining import EXTENT_KEYS, drop_duplicate_runs
from nsm_bench.storage.regret_csv import MEASURES
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.studies.leaderboard.board import Leaderboard, is_leaderboard
from nsm_bench.support.keys.settings import format_value
from nsm_bench.support.messages import warn

keys = methodcaller("split", ",")


def path(text: str) -> Path:
    return Path(text).expanduser()


def parser_for(command: str, description: str) -> Parser:
    parser = Parser(prog=f"python -m nsm_bench {command}", description=description)
    add = parser.add_argument
    add("folders", nargs="+", type=path, metavar="FOLDER", help="searched for runs at any depth")
    add("--y", metavar="COLUMN", help=f"{', '.join(MEASURES)} or one of state.csv")
    add("--where", action="append", default=[], metavar="KEY=A,B", help="keep only these runs")
    add("--best", type=keys, default=[], metavar="KEY,…", help="keep the value that ends lowest")
    add("--versus", metavar="KEY=VALUE", help="less the run with that value, seed by seed")
    add("--per-round", action="store_true", help="divide by the round")
    add("--label", action="append", default=[], metavar="NAME=TEXT", help="rename a key or value")
    return parser


class Choice:
    """The runs under the folders that meet --where. `named` are the command's other keys."""

    def __init__(self, options: Namespace, named: Sequence[str], as_judged: bool = True) -> None:
        words = [*named, *options.best, *options.where, options.versus or ""]
        self._options, self._named = options, {word.partition("=")[0] for word in words}
        self._tuned: list[str] = []
        labels: dict[str, str] = {}
        if len(options.folders) == 1 and is_leaderboard(options.folders[0]) and as_judged:
            board = Leaderboard(options.folders[0])
            self.runs, labels = self._of_a_leaderboard(board), board.labels
        else:
            self.runs = RunSet.under(options.folders).without_tuning(options.folders)
        self.labeller = Labeller(labels | _labels(options.label, self.runs), changed_settings)
        for condition in options.where:
            key, values = self._setting("--where", condition)
            self.keep(selection.where(self.runs, key, values), f"by --where {condition}")

    def key(self, option: str, word: str) -> str:
        return selection.full_key(self.runs, option, word)

    def keep(self, kept: list[Run], why: str) -> None:
        staying = {run.folder for run in kept}
        gone = [display_path(run.folder) for run in self.runs if run.folder not in staying]
        if gone:
            which = gone[0] if len(gone) == 1 else f"{len(gone):,} runs, such as {gone[0]}"
            warn(f"Left out {why}: {which}.")
        self.runs = self.runs.with_runs(kept)

    def view(
        self, needed: Sequence[str] = (), at: Sequence[int] | str | None = None, band: str = "ci"
    ) -> ResultView:
        """Apply --best and --versus, and leave out runs that lack one of the `needed` keys.

        --best ranks the last value that is shown, which depends on `at` and `band`.
        """
        options, column = self._options, self._options.y or "regret"
        best = [self.key("--best", word) for word in options.best]
        versus = self._setting("--versus", options.versus) if options.versus else None
        if versus and "rounds" in best:
            raise InputError("--best rounds: a difference with --versus needs the same rounds.")
        self._keep_those_with(column)
        for key in needed:
            self.keep([run for run in self.runs if key in run.settings], f"for lack of {key}")
        if self._named & set(EXTENT_KEYS):
            self.runs = self.runs.with_runs(drop_duplicate_runs(self.runs.runs))
        else:
            self.runs = self.runs.joined()
            self.runs = self.runs if versus and not best else self.runs.restrict_to_shared_seeds()
        view = ResultView(
            self.runs, self.labeller, column, options.per_round, versus, best, self._tuned
        )
        if best:
            view = replace(view, matched=selection.keys_to_match(self.runs, best))
            self._keep_best(view, at, band)
        if versus:
            differences = selection.versus(self.runs, *versus, free=[*best, *self._tuned])
            bases = {run.baseline.folder for run in differences if run.baseline}
            self.runs = self.runs.with_runs([r for r in self.runs if r.folder not in bases])
            self.keep(differences, "for lack of a partner")
        return replace(view, runs=self.runs)

    def _keep_best(self, view: ResultView, at: Sequence[int] | str | None, band: str) -> None:
        def last_value(run: Run) -> float:
            return float(view.curve(run, rounds_shown(run, at)[-1:]).band(band).centre[0])

        self.keep(selection.best_of(self.runs, view.best, last_value), "by --best")
        for run in self.runs:
            chosen = [
                f"{k}={format_value(run.settings[k])}"
                for k in view.best
                if k in run.effective_settings
            ]
            only = [f"{key}={format_value(value)}" for key, value in run.borrowed.items()]
            scope = f", against {' '.join(only)}" if only else ""
            print(f"best: {' '.join(chosen)} in {display_path(run.folder)}{scope}")

    def _setting(self, option: str, text: str) -> tuple[str, str]:
        word, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{option} {text}: expected key=value.")
        return self.key(option, word), value

    def _keep_those_with(self, column: str) -> None:
        if column in MEASURES:
            return
        if not (having := [run for run in self.runs if column in run.state_columns]):
            recorded = [name for run in self.runs for name in run.state_columns]
            hint = did_you_mean(column, [*MEASURES, *recorded])
            if not hint and not recorded:
                hint = f" Any but {', '.join(MEASURES)} needs record_state=true."
            raise InputError(f"--y {column}: no run has that column.{hint}")
        self.keep(having, f"for lack of {column}")

    def _of_a_leaderboard(self, board: Leaderboard) -> RunSet:
        """The judged runs; or all of them, if an option names a tuned key."""
        tuned = {word.partition("=")[0] for row in board.rows for word in row.settings.split()}
        if self._named & {*tuned, *(key.rpartition(".")[2] for key in tuned)}:
            return RunSet.under([board.folder])
        warn(
            "Each entrant is shown as it was judged; "
            f"all runs are in {display_path(board.folder)}/runs."
        )
        self._tuned = sorted(tuned)
        runs = RunSet.of([board.run(row) for row in board.entries.values() if row.folder])
        return runs.with_runs(runs.runs, *board.notes_on_kept_defaults())


def _labels(words: list[str], runs: RunSet) -> dict[str, str]:
    labels: dict[str, str] = {}
    for word in words:
        name, equals, text = word.partition("=")
        if not (name and equals):
            raise InputError(f"--label {word}: expected NAME=TEXT, as in doagd=Theirs.")
        labels |= dict.fromkeys(_meant_by(name, runs), check_mathtext(text, f"--label {name}"))
    return labels


def _meant_by(name: str, runs: RunSet) -> list[str]:
    """A column, a key, or values written as key:value."""
    keys = {key for run in runs for key in run.settings}
    columns = {*COLUMNS, *(column for run in runs for column in run.state_columns)}
    if name in keys | columns:
        return [name]

    def values(wanted: str, among: set[str]) -> list[str]:
        having = ((run, key) for run in runs for key in among & run.settings.keys())
        found = (pair for pair in having if selection.has_value(*pair, [wanted]))
        return sorted({f"{key}:{runs.text(run, key)}" for run, key in found})

    found = values(name, set(runs.keys)) or values(name, keys)
    if len({each.partition(":")[0] for each in found}) > 1:
        raise InputError(f"--label {name} could be {' or '.join(found[:3])}; write one of those.")
    word, colon, value = name.partition(":")
    if not found and any(key == word or key.endswith(f".{word}") for key in keys):
        key = selection.full_key(runs, "--label", word)
        found = values(value, {key}) if colon else [key]
    if not found:
        known = keys | columns | {format_value(v) for run in runs for v in run.settings.values()}
        warn(f"--label {name}: no key, value or column is named so.{did_you_mean(name, known)}")
    return found
