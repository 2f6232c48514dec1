"""What a picture calls things, and what its caption says was run."""

import re
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field

from nsm_bench.errors import InputError
from nsm_bench.storage.run_set import ChangedSettings, RunSet, Setting

# As they are printed in their papers.
LEARNERS = {
    **{name: name.upper() for name in ("oagd", "doagd", "bagd", "dbagd", "bocs")},
    **{f"{name}_nf": f"{name.upper()}-NF" for name in ("dogd", "dbgd", "bdbgd")},
    "hedge": "Hedge",
    "exp3": "Exp3",
    "dorm_plus": "DORM+",
    "one_plus_one": "(1+1) EA",
}
KEYS = {"eta": "η", "mu": "μ", "algo.q": "q", "schedule.gamma": "γ", "step_scale": "step scale"}
KEYS["code"] = "code version"
COLUMNS = {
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
_BANDS = {
    "ci": "Means over {} seeds; {} are 95% confidence intervals for the mean.",
    "quantiles": "Medians over {} seeds; {} run from the 5% to the 95% quantile.",
    "seeds": "Means over {} seeds, with each seed drawn faintly.",
    "table": "Means over {} seeds ± half their 95% confidence intervals.",
    "cells": "Means over {} seeds.",
}
_MATHEMATICS = re.compile(r"(\$[^$]+\$)")


def split_mathtext(text: str, labels: Iterable[str]) -> list[tuple[str, bool]]:
    """The pieces of a text, and whether each is mathematics. Only a user's label can hold any."""
    formulas = {formula for label in labels for formula in _MATHEMATICS.findall(label)}
    pieces = re.split(f"({'|'.join(map(re.escape, formulas))})", text) if formulas else [text]
    return [(piece, piece in formulas) for piece in pieces]


def check_mathtext(label: str, source: str) -> str:
    """The label, if matplotlib can draw what it has between dollar signs."""
    for formula in _MATHEMATICS.findall(label):
        from matplotlib.mathtext import MathTextParser

        try:
            MathTextParser("path").parse(formula)
        except ValueError as error:
            cause = str(error).strip().splitlines()[-1]
            raise InputError(f"{source}: {formula} cannot be drawn ({cause}).") from None
    return label


@dataclass(frozen=True)
class Labeller:
    labels: Mapping[str, str] = field(default_factory=dict)  # by key, column, value or key:value
    changed: ChangedSettings = dict
    caption_to: Callable[[str], None] | None = None  # if it is not to stand in the picture

    def printed(self, text: str, width: int = 0) -> str:
        """For matplotlib, which takes all between dollar signs for mathematics."""
        pieces = split_mathtext(text, self.labels.values())
        text = "".join(
            piece.replace(" ", "\0") if is_formula else piece.replace("$", r"\$")
            for piece, is_formula in pieces
        )
        if width:  # the spaces of a formula are hidden meanwhile, so that it stays on one line
            in_words = not any(is_formula for _, is_formula in pieces)
            text = textwrap.fill(text, width, break_long_words=in_words, break_on_hyphens=False)
        return text.replace("\0", " ")

    def column(self, name: str) -> str:
        return self.labels.get(name, COLUMNS.get(name, name))

    def key(self, key: str) -> str:
        return self.labels.get(key, KEYS.get(key, key.removeprefix("adversary.")))

    def value(self, key: str, value: str) -> str:
        ours = LEARNERS.get(value, value) if key == "algo" else value
        return self.labels.get(f"{key}:{value}", self.labels.get(value, ours))

    def setting(self, key: str, value: str) -> str:
        speaks_for_itself = key in ("algo", "adversary") and key not in self.labels
        if speaks_for_itself or {value, f"{key}:{value}"} & self.labels.keys():
            return self.value(key, value)
        return f"{self.key(key)} = {value}"

    def entry(self, label: Mapping[str, str]) -> str:
        return ", ".join(self.setting(key, value) for key, value in label.items())

    def describe_runs(self, runs: RunSet, shown: Collection[str]) -> str:
        """The settings that are not among those `shown`, and the caveats."""
        settings = ", ".join(map(self._stated, runs.shared(self.changed, shown)))
        return " ".join([*([f"{settings}."] if settings else []), *runs.caveats()])

    def _stated(self, setting: Setting) -> str:
        key, value, owners, some = setting
        text = self.value(key, value)
        if key not in ("algo", "adversary"):
            text = f"{self.labels.get(key, key)}={text}"
        *others, last = list(map(self.entry, owners)) or [""]
        whose = f"for {', '.join(others)}{' and ' * bool(others)}{last}" if owners else some
        return f"{text} ({whose})" if whose else text


def interval_note(seed_counts: set[int], marks: str, band: str = "ci") -> str:
    if seed_counts == {1}:
        return "One seed."
    return _BANDS[band].format(" or ".join(map(str, sorted(seed_counts))), marks)
