"""Feedback from which one of our learners will not recover. Each kind is mentioned once."""

from typing import Any

from nsm_bench.learners.ours.outliers import WARMUP_LENGTH, OutlierClipper
from nsm_bench.support.messages import warn

_WAY_OUT = "call forget(ticket) in place of tell, and go back to a learner saved before them."


class Troubles:
    def __init__(self, algo: str, learner_state: Any) -> None:
        self._screen = _screen_of(learner_state)
        self._keeps_every_loss = algo == "pairwise"  # the others let old losses fade
        self._said = self._present()  # a loaded learner has had its say

    def warn_of_new_ones(self) -> None:
        if self._screen is None:
            return
        for kind, text in self._present().items():
            if kind not in self._said:
                self._said[kind] = text
                warn(text)

    def _present(self) -> dict[str, str]:
        found: dict[str, str] = {}
        if self._screen is None:
            return found
        numbers = self._screen.numbers
        if numbers["believed"]:
            found["huge"] = (
                "This learner has had more than one huge loss, and now takes them for real, so "
                f"it will hardly notice ordinary ones. If they stand for failures, {_WAY_OUT}"
            )
        # Until the screen has seen two lots of numbers that vary, it may yet start over.
        is_final = numbers["unlike"] > 2 * WARMUP_LENGTH
        if self._keeps_every_loss and numbers["quiet"] >= WARMUP_LENGTH and is_final:
            found["placeholders"] = (
                f"The first {numbers['quiet']} losses were all {numbers['constant']:g}, unlike the "
                f"latest, and it never outgrows them. If they were placeholders, {_WAY_OUT}"
            )
        return found


def _screen_of(learner_state: Any) -> OutlierClipper | None:
    """That of the learner itself, or of the one that it wraps."""
    if isinstance(screen := getattr(learner_state, "screen", None), OutlierClipper):
        return screen
    inner = getattr(learner_state, "learner", None) or getattr(learner_state, "model", None)
    return _screen_of(inner) if inner else None
