"""The colours, markers and line styles of learners, and the user's own choices (--style)."""

from collections.abc import Sequence
from typing import Any

from matplotlib.colors import is_color_like
from matplotlib.lines import Line2D

from nsm_bench.errors import InputError

Look = dict[str, Any]  # matplotlib's keywords for a line
Legend = list[tuple[str, Look]]  # the text and the look of each entry

_FIELDS = ("color", "marker", "linestyle")

# No two learners share a colour or a marker, so any selection of them can be printed in grey.
BUILT_IN_LOOKS = {
    "oagd": ("#000000", "o", ":"),
    "doagd": ("#0072B2", "s", "-"),
    "bagd": ("#E69F00", "^", "-."),
    "dbagd": ("#CC79A7", "D", "--"),
    "dogd_nf": ("#009E73", "v", "-."),
    "dbgd_nf": ("#332288", "<", ":"),
    "bdbgd_nf": ("#999933", ">", "-."),
    "adaptive": ("#8C510A", "p", "--"),
    "adaptive_bandit": ("#44AA99", "d", "-"),
    "challenger": ("#AA4499", "x", "-"),
    "challenger_bandit": ("#117733", "+", "-"),
    "hedge": ("#CC6677", "1", "--"),
    "exp3": ("#6699CC", "2", "-."),
    "dorm_plus": ("#661100", "3", ":"),
    "bocs": ("#B8A038", "4", "--"),
    "pairwise": ("#7B5FD0", "h", "-."),
    "one_plus_one": ("#004949", (5, 2, 0), ":"),
    "random": ("#999999", "|", "--"),
    "fixed": ("#555555", ".", "-."),
}
_CUSTOM_LOOKS = (
    ("#D55E00", "X"),
    ("#56B4E9", "P"),
    ("#882255", "*"),
    ("#66A61E", (4, 1, 0)),
    ("#E7298A", (3, 1, 0)),
    ("#1B3A5C", (6, 2, 0)),
    ("#A6761D", (6, 1, 0)),
)
_CUSTOM_LINES = ("-", "--", ":", "-.")
_PLAIN_MARKERS = tuple("osD^v<>")  # the others must be larger, or they look like dots in print


def learner_look(name: str, learners: Sequence[str]) -> Look:
    """Return a learner's look: a fixed one if it is built in, or else one for its place by name.

    `learners` are all those in the results, including any that a filter has left out.
    """
    if name in BUILT_IN_LOOKS:
        look: Look = dict(zip(_FIELDS, BUILT_IN_LOOKS[name], strict=True))
        return look if look["marker"] in _PLAIN_MARKERS else look | {"markersize": 5}
    place = sorted(set(learners) - BUILT_IN_LOOKS.keys()).index(name)
    line = _CUSTOM_LINES[place % len(_CUSTOM_LINES)]
    look = dict(zip(_FIELDS, (*_CUSTOM_LOOKS[place % len(_CUSTOM_LOOKS)], line), strict=True))
    return look | {"markersize": 5, "markeredgewidth": 0.6}


def parse_look(text: str, source: str) -> Look:
    """Parse COLOUR[,MARKER[,LINE]], in which an empty field keeps its default.

    `source` says where the text came from, for the error message.
    """
    fields = [field.strip() for field in text.split(",")]
    if len(fields) > len(_FIELDS) or not any(fields):
        raise InputError(f"{source}: expected NAME=COLOUR[,MARKER[,LINE]], as in doagd=red,o,--.")
    look = {name: field for name, field in zip(_FIELDS, fields, strict=False) if field}
    if not is_color_like(look.get("color", "black")):
        raise InputError(f"{source}: matplotlib has no colour {look['color']}.")
    for name, description in (("marker", "marker"), ("linestyle", "line style")):
        try:
            Line2D([], []).set(**{name: look.get(name, "")})
        except ValueError:
            raise InputError(f"{source}: matplotlib has no {description} {look[name]}.") from None
    return look
