"""Warns a live learner's user about feedback from which the learner will not recover."""

from typing import Any

from nsm_bench.learners.ours.outliers import WARMUP_LENGTH, OutlierClipper
from nsm_bench.support.messages import warn

_FIX = "call forget(ticket) in place of tell, and go back to a learner saved before them."


class FeedbackWarnings:
    """A monitor of a learner's outlier clipper, which gives each kind of warning once."""

    def __init__(self, algo: str, learner_state: Any) -> None:
        self._clipper = _find_clipper(learner_state)
        self._keeps_every_loss = algo == "pairwise"  # the others let old losses fade
        self._reported = set(self._current_warnings())  # a loaded learner has given these already

    def emit_new(self) -> None:
        """Give the warnings that apply now and have not been given before."""
        for kind, text in self._current_warnings().items():
            if kind not in self._reported:
                self._reported.add(kind)
                warn(text)

    def _current_warnings(self) -> dict[str, str]:
        """Return the text of each warning that applies now, by its kind."""
        if self._clipper is None:
            return {}
        numbers, warnings = self._clipper.numbers, {}
        if numbers["believed"]:
            warnings["huge"] = (
                "This learner has received more than one huge loss and now treats them as real, so "
                f"it will hardly notice ordinary losses. If they represent failures, {_FIX}"
            )
        # Until the clipper has seen two warm-ups' worth of other losses, it may still start over.
        is_final = numbers["unlike"] > 2 * WARMUP_LENGTH
        if self._keeps_every_loss and numbers["quiet"] >= WARMUP_LENGTH and is_final:
            warnings["placeholders"] = (
                f"The first {numbers['quiet']} losses were all {numbers['constant']:g}, unlike the "
                f"latest, and this learner never forgets them. If they were placeholders, {_FIX}"
            )
        return warnings


def _find_clipper(learner_state: Any) -> OutlierClipper | None:
    """Return the outlier clipper of a learner or of the learner that it wraps, if there is one."""
    if isinstance(clipper := getattr(learner_state, "screen", None), OutlierClipper):
        return clipper
    inner = getattr(learner_state, "learner", None) or getattr(learner_state, "model", None)
    return _find_clipper(inner) if inner else None
