"""Plays the configurations behind the paper's Figures 1 to 3. Writes the figures, their twins for
the estimation error, final_regret.csv, and the paper's claims in claims.csv. The paper's own
setting is drawn from 100 seeds, and any other from 10 unless you set repeats.
  delay=100,200,400         these delays beside no delay; the first is also in panel (c)
  step_scale=1,5            a figure for each, numbered from 1
  algo=mine.Idea,adaptive   more learners for the panels, at the same delays and step scales
Into a folder that already has figures, the new curves join those that are there, unless you set
overwrite.
"""

import math
from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

from nsm_bench.analysis.labels import Labeller
from nsm_bench.analysis.paper_figures import FigureRequest, plot_paper
from nsm_bench.analysis.paper_grid import (
    PAPER_ALGOS,
    PAPER_LEARNER_NAMES,
    Delay,
    Grid,
    GridPosition,
    build_grid,
    paper_position,
    to_stand_beside,
)
from nsm_bench.config.defaults import changed_settings
from nsm_bench.config.hydra_launching import local_worker_count
from nsm_bench.config.resolve import long_delay_warning
from nsm_bench.errors import InputError
from nsm_bench.runner.seed_result import NOTHING_ARRIVES
from nsm_bench.storage.finding import find_runs, sort_by_sweep_order
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.studies.study import MORE_SEEDS, Settings, Study
from nsm_bench.support.intervals import mean_and_half_width

DELAYS, STEP_SCALES = (500, 1000, 2000), (1.0, 0.5, 0.2)  # the paper's, for 10,000 rounds

FIRST_SEEDS = {"repeats": 10}
# Every round of these would take 2 GB, and no curve has more than 400 points.
FURTHER_SEEDS = {"seed": 10, "repeats": 90, "record_every": 25, "record_early": True}


TABLE = "final_regret.csv"


def run(study: Study) -> None:
    guests = [
        str(algo) for algo in study.take("algo") if str(algo).lower() not in PAPER_LEARNER_NAMES
    ]
    delays = study.take_checked("delay")
    scales = study.take_checked("step_scale") or list(STEP_SCALES)
    study.pass_on_the_rest()

    cases = []
    for scale, delay in product(scales, _delay_settings(study, delays, guests)):
        is_immediate = delay.get("delay") == 0
        papers = [
            immediate if is_immediate else delayed for immediate, delayed in PAPER_ALGOS.values()
        ]
        cases += [{"algo": algo, **delay, "step_scale": scale} for algo in [*papers, *guests]]
    earlier = study.earlier_rows(TABLE)
    played = study.execute(cases, FIRST_SEEDS)
    if _plays_further_seeds(study, earlier):
        played += study.execute(cases, FURTHER_SEEDS, MORE_SEEDS)

    grid = build_grid(RunSet(played).joined())
    if earlier and not study.overwrites_tables:
        stored, _ = find_runs(sorted({run.folder.parent for run in played}))
        runs = RunSet.of(played + to_stand_beside(grid, stored))
        grid = build_grid(sort_by_sweep_order(runs.joined().runs))
    rows = _final_regrets(grid)
    study.refuse_to_shrink(TABLE, rows, ("algo", "delay", "step_scale"))
    workers = local_worker_count(study.hydra) or 1  # a cluster's login node is shared
    labeller = Labeller(changed=changed_settings)
    study.figures += plot_paper(grid, study.folder, labeller, FigureRequest(), workers)
    study.save(TABLE, rows)
    claims = [claim for claim in _comparisons(grid) if {*claim[1:]} <= grid.runs.keys()]
    study.save("claims.csv", [_paired(*claim, grid) for claim in claims])
    if any(not run.received_feedback and run.uses_delay_key for run in played):
        _advise_on_delays(study, played)


def _delay_settings(study: Study, typed: list[int], guests: list[str]) -> list[Settings]:
    """No delay, and then each delay. A schedule that has delays of its own is played once."""
    trial = study.jobs([{"algo": algo} for algo in ("doagd", "dbagd", *guests)], FIRST_SEEDS)[0]
    if not trial.resolved:
        raise InputError(trial.problem)
    schedule = trial.resolved.config["schedule"]["name"]
    none = {"delay": 0} | ({} if schedule == "constant" else {"schedule": "constant"})
    if not trial.resolved.ignores("delay"):
        return [none, *({"delay": delay} for delay in filter(None, typed or DELAYS))]
    if typed:
        study.warnings.append(f"delay is ignored by schedule={schedule}.")
    return [none, {}]


def _plays_further_seeds(study: Study, earlier: list[dict[str, str]]) -> bool:
    """The paper's own setting does, and so does whatever joins it in its folder."""
    all_seeds = str(FIRST_SEEDS["repeats"] + FURTHER_SEEDS["repeats"])
    joins_it = any(row.get("seeds") == all_seeds for row in earlier)
    return not study.is_variant or (joins_it and not study.overrides.keys() & {"seed", "repeats"})


def _final_regrets(grid: Grid) -> list[dict[str, Any]]:
    def order(place: GridPosition) -> tuple[int, bool, bool]:
        is_guest = place.algo not in PAPER_LEARNER_NAMES
        is_bandit = not is_guest and grid.runs[place].feedback == "bandit"
        return grid.step_scales.index(place.step_scale), is_guest, is_bandit

    return [
        place._asdict()
        | grid.runs[place].regret_columns()
        | {"delays": grid.runs[place].delays, "rounds": grid.runs[place].settings["rounds"]}
        for place in sorted(grid.runs, key=order)
    ]


def _advise_on_delays(study: Study, runs: list[Run]) -> None:
    """Replace the runs' separate warnings about long delays by one piece of advice."""
    rounds = runs[0].settings["rounds"]
    fitting = dict.fromkeys(max(1, delay * rounds // 10_000) for delay in DELAYS)
    replaced = {NOTHING_ARRIVES, *(long_delay_warning(r.settings["delay"], rounds) for r in runs)}
    study.warnings = [text for text in study.warnings if text not in replaced]
    study.warnings.append(
        f"Under the longest delay, no feedback arrives within rounds={rounds}. For delays in the "
        f"paper's proportions, add delay={','.join(map(str, fitting))}."
    )


def _comparisons(grid: Grid) -> Iterator[tuple[str, GridPosition, GridPosition]]:
    delays, scales = grid.delays, grid.step_scales
    ascending: list[Delay] = sorted(delays, key=lambda delay: math.inf if delay is None else delay)
    for scale in scales:
        for kind, (shorter, longer) in product(PAPER_ALGOS, pairwise(ascending)):
            yield (
                "more delay",
                paper_position(kind, longer, scale),
                paper_position(kind, shorter, scale),
            )
    for scale, delay in product(scales, delays):
        full, bandit = (paper_position(kind, delay, scale) for kind in PAPER_ALGOS)
        yield "bandit feedback", bandit, full
    for scale, kind, delay in product(scales[1:], PAPER_ALGOS, delays):
        change = "smaller step" if scale < scales[0] else "larger step"
        yield change, paper_position(kind, delay, scale), paper_position(kind, delay, scales[0])


def _paired(change: str, place: GridPosition, base: GridPosition, grid: Grid) -> dict[str, Any]:
    """Both runs face the same losses from the same start, so seeds can be paired."""
    pair = [grid.runs[place], grid.runs[base]]
    shared = set(pair[0].seed_numbers) & set(pair[1].seed_numbers)
    own, other = (run.restrict_to_seeds(shared).final_values("regret") for run in pair)
    difference, ci95 = mean_and_half_width(own - other)
    return {
        "change": change,
        "run": _name(place, grid),
        "against": _name(base, grid),
        "extra_regret": difference,
        "ci95": ci95,
        "ratio": float(own.mean() / other.mean()) if other.mean() > 0 else None,
    }


def _name(place: GridPosition, grid: Grid) -> str:
    schedule = grid.runs[place].settings["schedule"]
    words = [place.algo] + ([] if schedule == "constant" else [f"schedule={schedule}"])
    words += [] if place.delay is None else [f"delay={place.delay}"]
    return " ".join([*words, f"step_scale={place.step_scale:g}"])
