"""Arrange runs by learner, delay and step scale, as the paper's figures show them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from nsm_bench.errors import InputError
from nsm_bench.storage.joining import EXTENT_KEYS
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run

# For each kind of feedback, the paper's learner without delay and under delay.
PAPER_ALGOS = {"full": ("oagd", "doagd"), "bandit": ("bagd", "dbagd")}
PAPER_LEARNER_NAMES = [algo for pair in PAPER_ALGOS.values() for algo in pair]

Delay = int | None  # None for a schedule that does not use the key delay


class GridPosition(NamedTuple):
    """The learner, delay and step scale that identify one curve in the paper's figures."""

    algo: str
    delay: Delay
    step_scale: float


class Grid(NamedTuple):
    """The runs in the paper's figures, by position. Each step scale gets one figure."""

    delays: list[Delay]  # 0 comes first, if present
    step_scales: list[float]
    runs: dict[GridPosition, Run]


def paper_position(feedback: str, delay: Delay, step_scale: float) -> GridPosition:
    """Return the position of the paper's learner for "full" or "bandit" feedback at this delay."""
    immediate, delayed = PAPER_ALGOS[feedback]
    return GridPosition(immediate if delay == 0 else delayed, delay, step_scale)


def build_grid(runs: Iterable[Run]) -> Grid:
    """Arrange the runs in a grid, with delays and step scales in the order in which they occur.

    A run that ignores the step scale appears at every step scale. Raise InputError if two runs with
    different settings would share a position.
    """
    placed: dict[GridPosition, Run] = {}
    for run in sorted(runs, key=lambda run: not _is_paper_learner(run)):
        scales = [run.settings["step_scale"]]
        if "step_scale" in run.ignored_keys:
            scales = [position.step_scale for position in placed]
        for position in (_position_of(run, scale) for scale in scales):
            pair = RunSet([run, placed.setdefault(position, run)])
            may_differ = ("algo", *EXTENT_KEYS, *(() if run.is_delayed else ("schedule",)))
            if keys := [key for key in pair.keys if key not in may_differ]:
                raise _ambiguity_error(keys)

    # Prefer the delays that both kinds of feedback have, so that the panels can be compared.
    paper_positions = [position for position in placed if position.algo in PAPER_LEARNER_NAMES]
    full, bandit = ({p.delay for p in placed if p.algo in pair} for pair in PAPER_ALGOS.values())
    common = (full & bandit) or (full | bandit)
    delays = list(dict.fromkeys(p.delay for p in paper_positions if p.delay in common))
    scales = list(dict.fromkeys(p.step_scale for p in paper_positions if p.delay in common))
    selected = {p: run for p, run in placed.items() if p.delay in delays and p.step_scale in scales}
    return Grid(sorted(delays, key=lambda delay: delay != 0), scales, selected)


def _position_of(run: Run, step_scale: float) -> GridPosition:
    """Return the run's position in the figure for this step scale."""
    delay = run.settings["delay"] if run.is_delayed else 0
    if run.is_delayed and not (delay and run.uses_delay_key):
        delay = None
    if _is_paper_learner(run):  # without delay, DOAGD is OAGD
        return paper_position(run.feedback, delay, step_scale)
    return GridPosition(run.settings["algo"], delay, step_scale)


def _is_paper_learner(run: Run) -> bool:
    return run.settings["algo"] in PAPER_LEARNER_NAMES


def select_main_problem(runs: Sequence[Run]) -> list[Run]:
    """Return the runs on the problem that has the most runs of the paper's learners.

    A problem is all settings other than the learner, delay, step scale, seeds and recording. Raise
    InputError if there is no such run, or if several problems tie.
    """
    if not (paper_runs := list(filter(_is_paper_learner, runs))):
        raise InputError("The paper's figures need runs of oagd, doagd, bagd or dbagd.")
    runs_by_problem = defaultdict(list)
    for run in [run for run in paper_runs if run.is_delayed] or paper_runs:
        runs_by_problem[str(_problem_settings(run))].append(run)
    largest = max(map(len, runs_by_problem.values()))
    examples = [group[0] for group in runs_by_problem.values() if len(group) == largest]
    problem_keys = {key for run in examples for key in _problem_settings(run)}
    if keys := [key for key in RunSet(examples).keys if key in problem_keys]:
        raise _ambiguity_error(keys)
    # The examples may still differ in a key that some of them ignore, as DOAGD ignores mu.
    return max(([run for run in runs if _has_same_problem(run, e)] for e in examples), key=len)


def select_additional_runs(grid: Grid, runs: Sequence[Run]) -> list[Run]:
    """Return those of the runs that are on the grid's problem and whose position is not taken."""
    example = max(grid.runs.values(), key=lambda run: run.is_delayed)
    runs = [run for run in runs if _has_same_problem(run, example)]
    return [run for run in runs if _position_of(run, run.settings["step_scale"]) not in grid.runs]


def _has_same_problem(run: Run, example: Run) -> bool:
    """Return whether both runs are on the same problem. A run without delay fits any schedule."""
    exempt_keys = {*run.ignored_keys, *(() if run.is_delayed else ("schedule",))}
    return _problem_settings(run, exempt_keys) == _problem_settings(example, exempt_keys)


def _problem_settings(run: Run, exempt_keys: Iterable[str] = ()) -> dict[str, Any]:
    """Return the run's settings that all curves of a figure must share, except `exempt_keys`."""
    omitted = {"algo", "delay", "step_scale", "code", *EXTENT_KEYS, *exempt_keys}
    return {k: v for k, v in sorted(run.settings.items()) if not {k, k.partition(".")[0]} & omitted}


def _ambiguity_error(keys: list[str]) -> InputError:
    """Return the error for runs that compete for one curve but differ in these keys."""
    return InputError(
        f"The paper's figures need one run for each curve, but these differ in {', '.join(keys)}; "
        f"choose with --where {keys[0]}=…"
    )
