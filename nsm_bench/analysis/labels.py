"""The names that plots and tables give to keys, values and columns, and the text of captions.

A `Label` maps keys to values, such as {"algo": "dbagd", "delay": "500"}. It identifies a run, or
the group of runs in a panel, row or column.
"""

import re
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from nsm_bench.errors import InputError
from nsm_bench.storage.run_set import ChangedSettings, Label, RunSet, Setting
from nsm_bench.support.keys.settings import sort_values

# The learners' names as their papers print them.
LEARNER_NAMES = {
    **{name: name.upper() for name in ("oagd", "doagd", "bagd", "dbagd", "bocs")},
    **{f"{name}_nf": f"{name.upper()}-NF" for name in ("dogd", "dbgd", "bdbgd")},
    "hedge": "Hedge",
    "exp3": "Exp3",
    "dorm_plus": "DORM+",
    "one_plus_one": "(1+1) EA",
}
KEY_NAMES = {
    "eta": "η",
    "mu": "μ",
    "algo.q": "q",
    "schedule.gamma": "γ",
    "step_scale": "step scale",
    "code": "code version",
}
COLUMN_NAMES = {
    "round": "Round",
    "regret": "Regret",
    "expected_regret": "Expected regret",
    "alpha_beta_regret": "(α, β)-regret",
    "estimation_error": "Estimation error ‖x − χ‖₂",
    "loss": "Loss",
    "arrived": "Feedback arrived",
    "in_transit": "Feedback in transit",
    "pooled": "Gradients in the pool",
    "used": "Round of the gradient used",
}
_STATISTICS = {
    "ci": "Means over {} seeds; {} are 95% confidence intervals for the mean.",
    "quantiles": "Medians over {} seeds; {} run from the 5% to the 95% quantile.",
    "seeds": "Means over {} seeds, with each seed drawn faintly.",
    "table": "Means over {} seeds ± the half-width of their 95% confidence intervals.",
    "cells": "Means over {} seeds.",
}
_FORMULA = re.compile(r"(\$[^$]+\$)")


def split_mathtext(text: str, labels: Iterable[str]) -> list[tuple[str, bool]]:
    """Split a text into pieces, and return each with a flag that says whether it is a formula.

    A formula is a `$...$` that occurs in one of `labels`, the user's custom labels. Other dollar
    signs, such as those in a file name, are plain text.
    """
    formulas = {formula for label in labels for formula in _FORMULA.findall(label)}
    pieces = re.split(f"({'|'.join(map(re.escape, formulas))})", text) if formulas else [text]
    return [(piece, piece in formulas) for piece in pieces]


def check_mathtext(label: str, source: str) -> str:
    """Return the label, or raise InputError if matplotlib cannot draw one of its `$...$` formulas.

    `source` says where the label came from, for the error message.
    """
    for formula in _FORMULA.findall(label):
        from matplotlib.mathtext import MathTextParser

        try:
            MathTextParser("path").parse(formula)
        except ValueError as error:
            cause = str(error).strip().splitlines()[-1]
            raise InputError(f"{source}: {formula} cannot be drawn ({cause}).") from None
    return label


@dataclass(frozen=True)
class Labeller:
    """A translator of keys, values and columns into the text that a plot or table shows.

    `labels` holds the user's custom names, indexed by a key, a column, a value or "key:value".
    `changed` reduces a run's settings to those that a caption should state. If `caption_printer` is
    given, it receives each caption, and figures are drawn without one.
    """

    labels: Mapping[str, str] = field(default_factory=dict)
    changed: ChangedSettings = dict
    caption_printer: Callable[[str], None] | None = None

    def for_matplotlib(self, text: str, width: int = 0) -> str:
        """Return the text escaped for matplotlib, and wrapped at `width` characters if given.

        Dollar signs are escaped, except around the formulas in the user's labels.
        """
        pieces = split_mathtext(text, self.labels.values())
        text = "".join(
            piece.replace(" ", "\0") if is_formula else piece.replace("$", r"\$")
            for piece, is_formula in pieces
        )
        if width:  # a formula's spaces are masked as \0 here, so that it stays on one line
            is_plain_text = not any(is_formula for _, is_formula in pieces)
            text = textwrap.fill(
                text, width, break_long_words=is_plain_text, break_on_hyphens=False
            )
        return text.replace("\0", " ")

    def column_name(self, name: str) -> str:
        """Return the display name of a CSV column, such as "Expected regret"."""
        return self.labels.get(name, COLUMN_NAMES.get(name, name))

    def key_name(self, key: str) -> str:
        """Return the display name of a config key, such as "η" for eta."""
        return self.labels.get(key, KEY_NAMES.get(key, key.removeprefix("adversary.")))

    def value_name(self, key: str, value: str) -> str:
        """Return the display name of a key's value, such as "DBAGD" for algo=dbagd."""
        default = LEARNER_NAMES.get(value, value) if key == "algo" else value
        return self.labels.get(f"{key}:{value}", self.labels.get(value, default))

    def tick_labels(self, key: str, values: Iterable[str], width: int = 0) -> list[str]:
        """Return the display names of a key's values, escaped and wrapped for matplotlib."""
        return [self.for_matplotlib(self.value_name(key, value), width) for value in values]

    def setting_name(self, key: str, value: str) -> str:
        """Return "key = value", or the value's name alone for a learner, loss or custom name."""
        value_suffices = key in ("algo", "adversary") and key not in self.labels
        if value_suffices or {value, f"{key}:{value}"} & self.labels.keys():
            return self.value_name(key, value)
        return f"{self.key_name(key)} = {value}"

    def describe_label(self, label: Mapping[str, str]) -> str:
        """Return the display text of a label, such as "DBAGD, delay = 500"."""
        return ", ".join(self.setting_name(key, value) for key, value in label.items())

    def describe_runs(self, runs: RunSet, shown: Collection[str]) -> str:
        """Return the part of a caption that states the runs' settings and any caveats.

        The keys in `shown` are omitted, because the figure or table already shows them.
        """
        settings = runs.caption_settings(self.changed, shown)
        sentences = [", ".join(map(self._describe_setting, settings)) + "."] if settings else []
        return " ".join(sentences + runs.caveats())

    def _describe_setting(self, setting: Setting) -> str:
        """Return "key=value" for a caption, and say which runs have it if only some do."""
        key, value, applies_to, scope = setting
        text = self.value_name(key, value)
        if key not in ("algo", "adversary"):
            text = f"{self.labels.get(key, key)}={text}"
        if applies_to:
            *others, last = map(self.describe_label, applies_to)
            scope = f"for {', '.join(others)} and {last}" if others else f"for {last}"
        return f"{text} ({scope})" if scope else text


def describe_statistics(seed_counts: set[int], marks: str, band: str = "ci") -> str:
    """Return the sentence of a caption that says how the seeds were summarised.

    `seed_counts` holds the numbers of seeds that the runs have. `marks` names what shows the
    interval ("bands" or "bars"). `band` is a value of --band, or "table", or "cells" for a heat
    map.
    """
    if seed_counts == {1}:
        return "One seed."
    return _STATISTICS[band].format(" or ".join(map(str, sorted(seed_counts))), marks)


def restrict_label(label: Label, keys: Iterable[str]) -> Label:
    """Return the label with only those of `keys` that it has, in the order of `keys`."""
    return {key: label[key] for key in keys if key in label}


def distinct_labels(labels: Sequence[Label], keys: Sequence[str]) -> list[Label]:
    """Return the combinations of values of `keys` that occur in the labels, sorted by value.

    A combination that lacks a key comes before those that have it.
    """
    values = {key: sort_values({label[key] for label in labels if key in label}) for key in keys}

    def rank(label: Label) -> list[int]:
        return [values[key].index(label[key]) if key in label else -1 for key in keys]

    combinations = {tuple(restrict_label(label, keys).items()) for label in labels}
    return sorted(map(dict, combinations), key=rank)


def most_specific(labels: Sequence[Label]) -> list[Label]:
    """Return the labels that no other label extends with further keys."""
    return [a for a in labels if not any(a.items() < b.items() for b in labels)]
