"""Decide which keys a plot shows as panels, which as colours, and which as line styles."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from nsm_bench.analysis import style
from nsm_bench.analysis.labels import distinct_labels, most_specific, restrict_label
from nsm_bench.analysis.looks import Legend, Look, learner_look
from nsm_bench.analysis.view import ResultView
from nsm_bench.errors import InputError
from nsm_bench.storage.run_set import Label
from nsm_bench.support.messages import warn

# By default, keys that describe the problem become panels, and a learner's keys become curves.
_PROBLEM_KEYS = ("adversary", "schedule", "comparator", "rounds", "delay")
MAX_CURVES, MAX_PANELS = 8, 64


class PlotOptions(NamedTuple):
    """The options of the plot command that affect how a figure is arranged and drawn."""

    panels: Sequence[str] | None  # the keys that get panels, or None to choose automatically
    colour: str | None  # the key that gets the colours, or None likewise
    log: bool
    band: str  # how to show the spread over seeds: "ci", "quantiles" or "seeds"
    width: float | None  # inches
    height: float | None  # inches, including the legend and the caption
    legend: str | None  # "none", "only", or None for the figure with its legend
    slope: bool  # whether the legend gives each curve's slope
    styles: Mapping[str, Look]  # the user's looks, by "key:value"


class PanelLayout:
    """An assignment of the keys that distinguish the runs to panels, colours and line styles.

    `labels` has one label for each curve. `unfiltered` labels all the stored runs, so that a value
    keeps its look when others are filtered out.
    """

    def __init__(
        self, labels: Sequence[Label], options: PlotOptions, unfiltered: Sequence[Label] = ()
    ) -> None:
        panel_keys, colour = options.panels, options.colour

        def colour_priority(key: str) -> tuple[bool, ...]:
            is_problem_key = key != "delay" and key.startswith(_PROBLEM_KEYS)
            return key != colour, key != "algo", is_problem_key

        self._labels, self._styles = labels, options.styles
        keys = sorted(dict.fromkeys(key for label in labels for key in label), key=colour_priority)
        if panel_keys is None:
            panel_keys = self._default_panel_keys(keys) if keys else []
        self.panel_keys = [key for key in panel_keys if key in keys]
        curve_keys = [key for key in keys if key not in panel_keys]
        self._line_keys = self._choose_line_key(curve_keys[1:], len(style.LINES))
        self._colour_keys = [key for key in curve_keys if key not in self._line_keys]
        if colour and self._colour_keys != [colour]:
            others = ", ".join(key for key in self._colour_keys if key != colour)
            raise InputError(
                f"--colour {colour} leaves no style for {others}; add {others} to --panels."
            )
        self._colours = distinct_labels(labels, self._colour_keys)
        self._lines = [label for label in distinct_labels(labels, self._line_keys) if label]
        known = [*labels, *unfiltered]
        self._learners = [label["algo"] for label in known if "algo" in label]
        # If the styles do not suffice for all stored values, those shown must still be distinct.
        colours = distinct_labels(known, self._colour_keys)
        self._colour_order = colours if len(colours) <= len(style.COLOURS) else self._colours
        lines = [label for label in distinct_labels(known, self._line_keys) if label]
        self._line_order = lines if len(lines) <= len(style.LINES) else self._lines
        if self._lines and any("linestyle" in self._user_look(each) for each in self._colours):
            key = self._line_keys[0]
            warn(f"The line styles show {key}, so --style cannot set them for another key.")

    def _count_values(self, key: str) -> int:
        return len({label[key] for label in self._labels if key in label})

    def _default_panel_keys(self, keys: list[str]) -> list[str]:
        """Return all keys but the first, which gets colours, and one that may get line styles."""
        colour_key, *others = keys
        panel_keys = [key for key in others if key.startswith(_PROBLEM_KEYS)] or others[-1:]
        rest = [key for key in others if key not in panel_keys]
        max_lines = min(len(style.LINES), MAX_CURVES // self._count_values(colour_key))
        line_keys = self._choose_line_key(rest, max_lines)
        return panel_keys + [key for key in rest if key not in line_keys]

    def _choose_line_key(self, keys: list[str], max_values: int) -> list[str]:
        """Return a list of the first key with at most `max_values` values, or an empty list."""
        return [key for key in keys if self._count_values(key) <= max_values][:1]

    def panels(self) -> list[Label]:
        """Return the label of each panel, or raise InputError if there would be too many."""
        # A run that lacks a key gets no separate panel: it appears in those of all the values.
        panels = most_specific(distinct_labels(self._labels, self.panel_keys))
        if len(panels) > MAX_PANELS:
            raise InputError(
                f"The plot would have {len(panels)} panels; select runs with --where or --best."
            )
        return panels

    def column_count(self) -> int:
        """Return the number of columns in the grid of panels.

        There is one for each value of the last panel key, or a square grid if that is over 4.
        """
        columns = panels = len(self.panels())
        if len(self.panel_keys) > 1:
            columns = self._count_values(self.panel_keys[-1])
        return columns if columns <= 4 else math.ceil(math.sqrt(panels))

    def is_in_panel(self, label: Label, panel: Label) -> bool:
        """Return whether the label agrees with the panel in every panel key that the label has."""
        return restrict_label(label, self.panel_keys).items() <= panel.items()

    def line_style(self, label: Label) -> Look:
        """Return matplotlib's colour, marker and line style for the curve with this label."""
        colour = restrict_label(label, self._colour_keys)
        look = style.line_style(self._colour_order.index(colour), 0, len(self._colour_order))
        colour = restrict_label(label, self._colour_keys or ["algo"])
        if list(colour) == ["algo"]:
            look |= learner_look(colour["algo"], self._learners)
        look |= self._user_look(colour)
        if self._lines:
            # A run that lacks the key of the line styles is drawn like the key's first value.
            line = restrict_label(label, self._line_keys) or self._lines[0]
            default = style.line_style(0, self._line_order.index(line))
            look["linestyle"] = (default | self._user_look(line))["linestyle"]
            look["markerfacecolor"] = default["markerfacecolor"]
        return look

    def _user_look(self, label: Label) -> Look:
        """Return what --style has set for the values in this label."""
        looks = [self._styles.get(f"{key}:{value}", {}) for key, value in label.items()]
        return {name: setting for look in looks for name, setting in look.items()}

    def legend_entries(self, view: ResultView) -> Legend:
        """Return the legend's text and look for each colour, and in grey for each line style."""
        entries = []
        for label in filter(None, self._colours):
            solid = {"linestyle": "-", "markerfacecolor": None} if self._lines else {}
            entries.append((view.display_name(label), self.line_style(label) | solid))
        for label in self._lines:
            look = self.line_style(label | self._colours[0]) | {"color": "0.4", "marker": ""}
            entries.append((view.display_name(label), look))
        if self._colour_keys and {} in self._colours:  # a run without these keys has a colour too
            missing = " or ".join(map(view.labeller.key_name, self._colour_keys))
            entries.append((f"no {missing}", self.line_style({})))
        return entries
