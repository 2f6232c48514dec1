"""Tables of means or slopes, with rows and columns for the keys that differ between runs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.analysis.labels import distinct_labels, most_specific, restrict_label
from nsm_bench.analysis.scaling import describe_slopes, fit_slopes
from nsm_bench.analysis.text_table import Cell, TextTable, format_to_interval
from nsm_bench.analysis.view import ResultView
from nsm_bench.errors import InputError
from nsm_bench.storage.curves import Curve
from nsm_bench.storage.run_set import Label
from nsm_bench.storage.runs import Run
from nsm_bench.support.keys.recording import RecordedRounds

ROUND = "round"  # the round can be put in the rows or columns, like a key
MAX_ROUND_COLUMNS = 8  # by default, up to this many rounds are shown side by side
SLOPE_COLUMNS = ("slope", "low", "high", "points", "seeds")

RoundChoice = Sequence[int] | str | None  # some rounds, "all", or None for each run's last round


class Estimate(NamedTuple):
    """One cell of a table: a run's mean over seeds in one round, or a slope through some runs."""

    label: Label
    selected: Label  # the values that --best or tuning selected for the run
    round: int
    numbers: dict[str, float]  # by the name of their CSV column
    text: str


class ResultsTable:
    """The estimates for a view's runs at the rounds `at`, as CSV rows or as a text table.

    The estimates are means, or slopes against `slope_key` if that is given.
    """

    def __init__(self, view: ResultView, at: RoundChoice, slope_key: str | None = None) -> None:
        self.view, self._has_rounds = view, at is not None
        curves = [view.curve(run, select_rounds(run, at)) for run in view.runs]
        self.estimates: list[Estimate] = []
        self.title = view.measure_name + ("" if at else ", last round")
        if slope_key:
            self._add_slopes(curves, slope_key)
        else:
            self._add_means(curves)

    def _add_means(self, curves: list[Curve]) -> None:
        view = self.view
        for run, label, curve in zip(view.runs, view.labels, curves, strict=True):
            selected = view.settings_of(run, [*view.best, *view.tuned])
            note = f" ({view.labeller.describe_label(selected)})" if view.best and selected else ""
            numbers = (curve.rounds, *curve.mean_and_half_width(), curve.counts)
            for t, mean, ci95, seeds in zip(*(each.tolist() for each in numbers), strict=True):
                cells = {ROUND: t, "mean": mean, "ci95": ci95, "seeds": seeds}
                text = format_to_interval(mean, ci95) + note
                self.estimates.append(Estimate(label, selected, t, cells, text))
        self.caption = view.caption((), "table", curves)
        self._quantity = view.measure_name

    def _add_slopes(self, curves: list[Curve], key: str) -> None:
        view, name = self.view, self.view.labeller.key_name(key)
        slopes = fit_slopes(view, key, curves, by_round=self._has_rounds)
        for slope in slopes:
            cells: dict[str, float] = {ROUND: slope.round} if self._has_rounds else {}
            cells |= {column: getattr(slope.fit, column) for column in SLOPE_COLUMNS}
            self.estimates.append(Estimate(slope.label, {}, slope.round, cells, slope.text))
        self.title += f": slope against {name}"
        self.caption = view.caption([key], "cells", curves)
        self.caption += f" {describe_slopes(view, key, slopes)}"
        self._quantity = f"Slope against {name}"

    def to_csv_rows(self, first_keys: Sequence[str]) -> list[dict[str, Any]]:
        """Return one row for each estimate, sorted by its keys, of which `first_keys` lead."""
        labels = [estimate.label | estimate.selected for estimate in self.estimates]
        all_keys = dict.fromkeys([*first_keys, *(key for label in labels for key in label)])
        keys = [key for key in all_keys if key != ROUND]
        names = self.view.labeller.labels
        ranks = {_hashable(label, keys): i for i, label in enumerate(distinct_labels(labels, keys))}

        def rename_value(key: str, value: str) -> str:
            return names.get(f"{key}:{value}", names.get(value, value))

        pairs = zip(labels, self.estimates, strict=True)
        return [
            {names.get(key, key): rename_value(key, label.get(key, "")) for key in keys}
            | estimate.numbers
            for label, estimate in sorted(pairs, key=lambda pair: ranks[_hashable(pair[0], keys)])
        ]

    def to_text_table(self, rows: Sequence[str], columns: Sequence[str]) -> tuple[TextTable, int]:
        """Return the table, and the number of its leading columns that identify a row.

        `rows` and `columns` are keys. Any other key that varies is added to the rows.
        """
        few_rounds = len({estimate.round for estimate in self.estimates}) <= MAX_ROUND_COLUMNS
        if self._has_rounds and few_rounds and not columns and ROUND not in rows:
            columns = [ROUND]
        show_round = self._has_rounds or ROUND in (*rows, *columns)
        labels = [e.label | ({ROUND: str(e.round)} if show_round else {}) for e in self.estimates]
        all_keys = dict.fromkeys([*rows, *(key for label in labels for key in label)])
        rows = [key for key in all_keys if key not in columns]
        # A run that lacks a key appears under each of the key's values, as in a plot's panels.
        column_labels = most_specific(distinct_labels(labels, columns))
        cells = {
            (_hashable(label, rows), j): estimate.text
            for label, estimate in zip(labels, self.estimates, strict=True)
            for j, column_label in enumerate(column_labels)
            if restrict_label(label, columns).items() <= column_label.items()
        }
        body = []
        for label in distinct_labels(labels, rows):
            names = [self._format_value(key, label[key]) if key in label else "" for key in rows]
            texts = [cells.get((_hashable(label, rows), j), "") for j in range(len(column_labels))]
            body.append([Cell(text) for text in names + texts])
        header = [*map(self.view.labeller.key_name, rows), *map(self._heading, column_labels)]
        return TextTable(self.title, header, body, []), len(rows)

    def _format_value(self, key: str, value: str) -> str:
        """Return a value's display name, followed by any notes if the value is a learner."""
        notes = self.view.format_notes({key: value}) if key == "algo" else ""
        return self.view.labeller.value_name(key, value) + notes

    def _heading(self, label: Label) -> str:
        """Return a column's heading: a line for each setting, or else the name of the measure."""
        notes = self.view.format_notes({"algo": label["algo"]}) if "algo" in label else ""
        lines = [self.view.labeller.setting_name(key, value) for key, value in label.items()]
        return "\n".join(lines) + notes or self._quantity


def select_rounds(run: Run, at: RoundChoice) -> np.ndarray:
    """Return the rounds of this run that --at selects: a list, "all", or None for the last.

    Raise InputError if a listed round was not recorded, or if the run ends before all of them.
    """
    if at is None:
        return run.last_round
    recording = RecordedRounds.of(run.parts[0].settings)
    recorded = run.recorded(recording.rounds_of_rows(np.arange(recording.rows)))
    if isinstance(at, str):
        return recorded
    if missing := [t for t in at if t < recorded[-1] and t not in recorded]:
        nearest = recorded[np.abs(recorded - missing[0]).argmin()]
        raise InputError(
            f"--at {missing[0]}: {run.folder} has no such row; the nearest is {nearest}."
        )
    if min(at) > recorded[-1]:
        raise InputError(f"--at {min(at)}: {run.folder} ends after {recorded[-1]} rounds.")
    return recorded[np.isin(recorded, at)]


def _hashable(label: Label, keys: Sequence[str]) -> tuple[tuple[str, str], ...]:
    """Return the label's values of these keys in a form that can index a dict."""
    return tuple(restrict_label(label, keys).items())
