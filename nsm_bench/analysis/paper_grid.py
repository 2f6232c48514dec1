"""Which runs have a place in the paper's figures, and where."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from nsm_bench.errors import InputError
from nsm_bench.storage.joining import EXTENT_KEYS
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run

# For each kind of feedback, the paper's learner without delay and under delay.
PAPER_ALGOS = {"full": ("oagd", "doagd"), "bandit": ("bagd", "dbagd")}
PAPER_LEARNER_NAMES = {algo for pair in PAPER_ALGOS.values() for algo in pair}

Delay = int | None  # None under a schedule that has delays of its own


class GridPosition(NamedTuple):
    algo: str
    delay: Delay
    step_scale: float


class Grid(NamedTuple):
    delays: list[Delay]  # no delay comes first
    step_scales: list[float]
    runs: dict[GridPosition, Run]


def paper_position(feedback: str, delay: Delay, step_scale: float) -> GridPosition:
    immediate, delayed = PAPER_ALGOS[feedback]
    return GridPosition(immediate if delay == 0 else delayed, delay, step_scale)


def build_grid(runs: Iterable[Run]) -> Grid:
    """The delays and step scales come in the order of the runs."""
    placed: dict[GridPosition, Run] = {}
    for run in sorted(runs, key=lambda run: not _is_papers(run)):
        scales = [run.settings["step_scale"]]
        if "step_scale" in run.ignored_keys:
            scales = [place.step_scale for place in placed]
        for place in (_place(run, scale) for scale in scales):
            pair = RunSet([run, placed.setdefault(place, run)])
            free = ("algo", *EXTENT_KEYS, *(() if run.is_delayed else ("schedule",)))
            if keys := [key for key in pair.keys if key not in free]:
                raise _ambiguous(keys)

    # A delay counts if every kind of feedback has it, so that the panels can be compared.
    own = [place for place in placed if place.algo in PAPER_LEARNER_NAMES]
    by_kind = defaultdict(set)
    for place in own:
        by_kind[placed[place].feedback].add(place.delay)
    common = set.intersection(*by_kind.values()) or set.union(*by_kind.values())
    delays = list(dict.fromkeys(p.delay for p in own if p.delay in common))
    scales = list(dict.fromkeys(p.step_scale for p in own if p.delay in common))
    kept = {p: run for p, run in placed.items() if p.delay in delays and p.step_scale in scales}
    return Grid(sorted(delays, key=lambda delay: delay != 0), scales, kept)


def _place(run: Run, step_scale: float) -> GridPosition:
    delay = run.settings["delay"] if run.is_delayed else 0
    if run.is_delayed and not (delay and run.uses_delay_key):
        delay = None
    if _is_papers(run):  # without delay, DOAGD is OAGD
        return paper_position(run.feedback, delay, step_scale)
    return GridPosition(run.settings["algo"], delay, step_scale)


def _is_papers(run: Run) -> bool:
    return run.settings["algo"] in PAPER_LEARNER_NAMES


def of_one_game(runs: Sequence[Run]) -> list[Run]:
    """Those of the game that most of the paper's learners played."""
    if not (papers := list(filter(_is_papers, runs))):
        raise InputError("The paper's figures need runs of oagd, doagd, bagd or dbagd.")
    games = defaultdict(list)
    for run in [run for run in papers if run.is_delayed] or papers:
        games[str(_game(run))].append(run)
    most = max(map(len, games.values()))
    examples = [own[0] for own in games.values() if len(own) == most]
    if len(examples) > 1:
        games_keys = {key for run in examples for key in _game(run)}
        raise _ambiguous([key for key in RunSet(examples).keys if key in games_keys])
    return [run for run in runs if _fits(run, examples[0])]


def to_stand_beside(grid: Grid, runs: Sequence[Run]) -> list[Run]:
    """Those of the grid's game whose place in it is free."""
    example = max(grid.runs.values(), key=lambda run: run.is_delayed)
    free = (run for run in runs if _place(run, run.settings["step_scale"]) not in grid.runs)
    return [run for run in free if _fits(run, example)]


def _fits(run: Run, example: Run) -> bool:
    """A run without delay fits any schedule."""
    spared = {*run.ignored_keys, *(() if run.is_delayed else ("schedule",))}
    return _game(run, spared) == _game(example, spared)


def _game(run: Run, spared: Iterable[str] = ()) -> dict[str, Any]:
    """The settings that all curves must share."""
    free = {"algo", "delay", "step_scale", "code", *EXTENT_KEYS, *spared}
    return {k: v for k, v in sorted(run.settings.items()) if not {k, k.partition(".")[0]} & free}


def _ambiguous(keys: list[str]) -> InputError:
    return InputError(
        f"The paper's figures have one run to a curve, but these differ in {', '.join(keys)}; "
        f"choose with --where {keys[0]}=…"
    )
