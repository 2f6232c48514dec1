"""Means over seeds, laid out by the keys that differ."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.analysis.labels import interval_note
from nsm_bench.analysis.text_table import Cell, TextTable, format_to_interval
from nsm_bench.analysis.view import ResultView
from nsm_bench.errors import InputError
from nsm_bench.storage.run_set import Label
from nsm_bench.storage.runs import Run
from nsm_bench.support.keys.recording import RecordedRounds
from nsm_bench.support.keys.settings import sort_values

ROUND = "round"  # which is laid out like a key
FEW_ROUNDS = 8  # fit side by side


class Estimate(NamedTuple):
    label: Label
    chosen: Label  # the values that --best, or tuning, gave it
    round: int
    mean: float
    ci95: float
    seeds: int


class Estimates:
    def __init__(self, view: ResultView, at: Sequence[int] | str | None) -> None:
        """`at` holds rounds, or is "all", or None for each run's last."""
        self.view, self._has_rounds = view, at is not None
        curves = [view.curve(run, rounds_shown(run, at)) for run in view.runs]
        self.all: list[Estimate] = []
        for run, label, curve in zip(view.runs, view.labels, curves, strict=True):
            keys = [key for key in (*view.best, *view.tuned) if key in run.effective_settings]
            chosen = {key: view.runs.text(run, key) for key in keys}
            numbers = (curve.rounds, *curve.mean_and_half_width(), curve.counts)
            rows = zip(*(column.tolist() for column in numbers), strict=True)
            self.all += [Estimate(label, chosen, *row) for row in rows]
        statistics = interval_note(view.runs.seed_counts, "", "table")
        self.caption = view.caption((), statistics, curves)
        self.title = view.measure + ("" if at else ", last round")

    def long_form(self, first: Sequence[str]) -> list[dict[str, Any]]:
        found = (key for each in self.all for key in each.label | each.chosen)
        keys = [key for key in dict.fromkeys([*first, *found]) if key != ROUND]
        names = self.view.labeller.labels
        ordered = _in_order([each.label | each.chosen for each in self.all], keys)
        places = {tuple(label.items()): place for place, label in enumerate(ordered)}

        def cell(key: str, text: str) -> str:
            return names.get(f"{key}:{text}", names.get(text, text))

        rows = []
        for each in sorted(self.all, key=lambda e: places[_part(e.label | e.chosen, keys)]):
            label = each.label | each.chosen
            cells = {names.get(key, key): cell(key, label.get(key, "")) for key in keys}
            rows.append(cells | {name: getattr(each, name) for name in Estimate._fields[2:]})
        return rows

    def to_text_table(self, rows: Sequence[str], columns: Sequence[str]) -> tuple[TextTable, int]:
        """Also how many columns name a row. A key that is not named goes to the rows."""
        view, labeller = self.view, self.view.labeller
        rounds = {each.round for each in self.all}
        if self._has_rounds and not columns and ROUND not in rows and len(rounds) <= FEW_ROUNDS:
            columns = [ROUND]
        labels = [self._label(each, [*rows, *columns]) for each in self.all]
        found = [*rows, *(key for label in labels for key in label)]
        rows = [key for key in dict.fromkeys(found) if key not in columns]
        # A run that lacks a key stands under each of its values, as it does in a plot's panels.
        seen = _in_order(labels, columns)
        heads = [a for a in seen if not any(a.items() < b.items() for b in seen)]
        cells = {
            (_part(label, rows), place): each
            for label, each in zip(labels, self.all, strict=True)
            for place, head in enumerate(heads)
            if dict(_part(label, columns)).items() <= head.items()
        }
        body = []
        for name in _in_order(labels, rows):
            own = (cells.get((tuple(name.items()), place)) for place in range(len(heads)))
            names = [self._value(key, name[key]) if key in name else "" for key in rows]
            body.append([*map(Cell, names), *(Cell(self._text(each)) for each in own)])
        header = [
            *map(labeller.key, rows),
            *(self._heading(head) or view.measure for head in heads),
        ]
        return TextTable(self.title, header, body, []), len(rows)

    def _label(self, estimate: Estimate, named: list[str]) -> Label:
        has_round = self._has_rounds or ROUND in named
        return estimate.label | ({ROUND: str(estimate.round)} if has_round else {})

    def _value(self, key: str, value: str) -> str:
        notes = self.view.notes({key: value}) if key == "algo" else ""
        return self.view.labeller.value(key, value) + notes

    def _heading(self, head: Label) -> str:
        notes = self.view.notes({"algo": head["algo"]}) if "algo" in head else ""
        return "\n".join(self.view.labeller.setting(*item) for item in head.items()) + notes

    def _text(self, estimate: Estimate | None) -> str:
        if estimate is None:
            return ""
        chosen = f" ({self.view.labeller.entry(estimate.chosen)})" if estimate.chosen else ""
        return format_to_interval(estimate.mean, estimate.ci95) + (chosen if self.view.best else "")


def rounds_shown(run: Run, at: Sequence[int] | str | None) -> np.ndarray:
    """Return the rounds of this run that --at selects."""
    if at is None:
        return run.last_round
    recording = RecordedRounds.of(run.parts[0].settings)
    every = run.recorded(recording.rounds_of_rows(np.arange(recording.rows)))
    if isinstance(at, str):
        return every
    if lacking := [t for t in at if t < every[-1] and t not in every]:
        nearest = every[np.abs(every - lacking[0]).argmin()]
        raise InputError(f"--at {lacking[0]}: {run.folder} did not record it; it has {nearest}.")
    if min(at) > every[-1]:
        raise InputError(f"--at {min(at)}: {run.folder} ends after {every[-1]} rounds.")
    return every[np.isin(every, at)]


def _part(label: Label, keys: Sequence[str]) -> tuple[tuple[str, str], ...]:
    return tuple((key, label[key]) for key in keys if key in label)


def _in_order(labels: list[Label], keys: Sequence[str]) -> list[Label]:
    """The combinations of these keys' values that occur."""
    values = ({label[key] for label in labels if key in label} for key in keys)
    ranks = [{value: i for i, value in enumerate(sort_values(own))} for own in values]
    found = [dict(part) for part in {_part(label, keys) for label in labels}]
    return sorted(
        found, key=lambda x: [r.get(x.get(k, ""), -1) for k, r in zip(keys, ranks, strict=True)]
    )
