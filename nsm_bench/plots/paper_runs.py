"""Which runs have a place in the paper's figures, and where."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from nsm_bench.errors import InputError
from nsm_bench.storage.joining import EXTENT
from nsm_bench.storage.runs import Run
from nsm_bench.storage.selection import differing_keys

# For each kind of feedback, the paper's learner without delay and under delay.
PAPERS = {"full": ("oagd", "doagd"), "bandit": ("bagd", "dbagd")}
PAPERS_LEARNERS = {algo for pair in PAPERS.values() for algo in pair}


class Place(NamedTuple):
    algo: str
    delay: int
    step_scale: float


class Grid(NamedTuple):
    delays: list[int]  # no delay comes first
    step_scales: list[float]
    runs: dict[Place, Run]


def papers_place(feedback: str, delay: int, step_scale: float) -> Place:
    immediate, delayed = PAPERS[feedback]
    return Place(delayed if delay else immediate, delay, step_scale)


def grid_of(runs: Sequence[Run]) -> Grid:
    """The delays and step scales come in the order of the runs."""
    papers = [run for run in runs if run.settings["algo"] in PAPERS_LEARNERS]
    if not papers:
        raise InputError("The paper's figures need runs of oagd, doagd, bagd or dbagd.")
    example = _commonest_game([run for run in papers if not run.is_immediate] or papers)
    placed: dict[Place, Run] = {}
    for run in runs:
        if _game(run, like=run) != _game(example, like=run):
            continue
        place = Place(*(run.settings[key] for key in Place._fields))
        if place.algo in PAPERS_LEARNERS:  # without delay, DOAGD is OAGD
            place = papers_place(run.feedback, place.delay, place.step_scale)
        other = placed.setdefault(place, run)
        if keys := [k for k in differing_keys([run, other]) if k not in ("algo", *EXTENT)]:
            raise _ambiguous(keys)

    # A delay counts if every kind of feedback has it, so that the panels can be compared.
    own = [place for place in placed if place.algo in PAPERS_LEARNERS]
    by_kind = defaultdict(set)
    for place in own:
        by_kind[placed[place].feedback].add(place.delay)
    common = set.intersection(*by_kind.values()) or set.union(*by_kind.values())
    delays = sorted(dict.fromkeys(p.delay for p in own if p.delay in common), key=bool)
    scales = list(dict.fromkeys(p.step_scale for p in own if p.delay in common))
    kept = {p: run for p, run in placed.items() if p.delay in delays and p.step_scale in scales}
    return Grid(delays, scales, kept)


def _commonest_game(runs: Sequence[Run]) -> Run:
    games = defaultdict(list)
    for run in runs:
        games[str(_game(run, like=run))].append(run)
    most = max(map(len, games.values()))
    examples = [own[0] for own in games.values() if len(own) == most]
    if len(examples) > 1:
        games_keys = {key for run in examples for key in _game(run, like=run)}
        raise _ambiguous([key for key in differing_keys(examples) if key in games_keys])
    return examples[0]


def _game(run: Run, like: Run) -> dict[str, Any]:
    """The settings that all curves must share. OAGD and BAGD take no notice of the schedule."""
    free = ["algo", "delay", "step_scale", "code", *EXTENT]
    if like.is_immediate:
        free.append("schedule")
    return {k: v for k, v in sorted(run.settings.items()) if k.partition(".")[0] not in free}


def _ambiguous(keys: list[str]) -> InputError:
    return InputError(
        f"The paper's figures have one run to a curve, but these differ in {', '.join(keys)}; "
        f"choose with --where {keys[0]}=…"
    )
