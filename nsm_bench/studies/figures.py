"""Run the experiments of the paper's Figures 1 to 3. Writes the figures, matching figures of the
estimation error, final_regret.csv, and tests of the paper's claims in claims.csv. The paper's own
setting is run on 100 seeds, and any other on 10 unless you set repeats.
  delay=100,200,400         the delays to compare with no delay; panel (c) shows the first
  step_scale=1,5            a figure for each, numbered from 1
  algo=mine.Idea,adaptive   more learners for the panels, at the same delays and step scales
If the output directory already has figures, the new curves are added to them, unless you set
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
    select_additional_runs,
)
from nsm_bench.config.defaults import changed_settings
from nsm_bench.config.hydra_launching import local_worker_count
from nsm_bench.config.resolve import long_delay_warning
from nsm_bench.errors import InputError
from nsm_bench.runner.seed_result import NOTHING_ARRIVES
from nsm_bench.storage.discovery import find_runs, sort_by_sweep_order
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.studies.study import MORE_SEEDS, Settings, Study
from nsm_bench.support.intervals import mean_and_half_width

DELAYS, STEP_SCALES = (500, 1000, 2000), (1.0, 0.5, 0.2)  # the paper's, for 10,000 rounds

FIRST_SEEDS = {"repeats": 10}
# Recording every round of these seeds would take 2 GB, and no curve has more than 400 points.
FURTHER_SEEDS = {"seed": 10, "repeats": 90, "record_every": 25, "record_early": True}

TABLE = "final_regret.csv"


def run(study: Study) -> None:
    """Run every curve of the figures, draw them, and write the two tables."""
    algos = map(str, study.take("algo"))
    extras = [algo for algo in algos if algo.lower() not in PAPER_LEARNER_NAMES]
    delays = study.take_validated("delay")
    scales = study.take_validated("step_scale") or list(STEP_SCALES)
    study.forward_overrides()

    cases = []
    for scale, delay in product(scales, _delay_settings(study, delays, extras)):
        index = 0 if delay.get("delay") == 0 else 1  # each pair is (immediate, delayed)
        paper_algos = [pair[index] for pair in PAPER_ALGOS.values()]
        cases += [{"algo": algo, **delay, "step_scale": scale} for algo in paper_algos + extras]
    study.apply_edits(cases, FIRST_SEEDS)
    earlier_rows = study.read_existing_rows(TABLE)
    runs = study.run_cases(cases, FIRST_SEEDS)
    if _needs_further_seeds(study, earlier_rows):
        runs += study.run_cases(cases, FURTHER_SEEDS, MORE_SEEDS)

    grid = build_grid(RunSet(runs).joined())
    if earlier_rows and not study.overwrites_tables:
        stored, _ = find_runs(sorted({run.folder.parent for run in runs}))
        combined = RunSet.of(runs + select_additional_runs(grid, stored))
        grid = build_grid(sort_by_sweep_order(combined.joined().runs))
    rows = _final_regret_rows(grid)
    study.check_no_results_lost(TABLE, rows, ("algo", "delay", "step_scale"))
    workers = local_worker_count(study.hydra) or 1  # a cluster's login node is shared
    labeller = Labeller(changed=changed_settings)
    study.figures += plot_paper(grid, study.folder, labeller, FigureRequest(), workers)
    study.save_table(TABLE, rows)
    claims = [claim for claim in _list_claims(grid) if {*claim[1:]} <= grid.runs.keys()]
    study.save_table("claims.csv", [_claim_row(*claim, grid) for claim in claims])
    if any(not run.received_feedback and run.uses_delay_key for run in runs):
        _advise_on_delays(study, runs)


def _delay_settings(study: Study, requested: list[int], extra_algos: list[str]) -> list[Settings]:
    """Return the overrides for no delay, then for each requested delay or else the paper's.

    A schedule that ignores the key `delay` is run only once.
    """
    cases = [{"algo": algo} for algo in ("doagd", "dbagd", *extra_algos)]
    trial = study.make_jobs(cases, FIRST_SEEDS)[0]
    if not trial.resolved:
        raise InputError(trial.error_message)
    schedule = trial.resolved.config["schedule"]["name"]
    no_delay = {"delay": 0} | ({} if schedule == "constant" else {"schedule": "constant"})
    if not trial.resolved.ignores("delay"):
        return [no_delay, *({"delay": delay} for delay in filter(None, requested or DELAYS))]
    if requested:
        study.warnings.append(f"delay is ignored by schedule={schedule}.")
    return [no_delay, {}]


def _needs_further_seeds(study: Study, earlier: list[dict[str, str]]) -> bool:
    """Return whether to run 90 further seeds: for the paper's setting, or curves added to it."""
    all_seeds = str(FIRST_SEEDS["repeats"] + FURTHER_SEEDS["repeats"])
    joins_it = any(row.get("seeds") == all_seeds for row in earlier)
    sets_seeds = study.overrides.keys() & {"seed", "repeats"}
    return not study.place.is_variant or (joins_it and not sets_seeds)


def _final_regret_rows(grid: Grid) -> list[dict[str, Any]]:
    """Return the rows of final_regret.csv, by step scale and with the paper's learners first."""

    def order(position: GridPosition) -> tuple[int, bool, bool]:
        is_extra = position.algo not in PAPER_LEARNER_NAMES
        is_bandit = not is_extra and grid.runs[position].feedback == "bandit"
        return grid.step_scales.index(position.step_scale), is_extra, is_bandit

    return [
        position._asdict()
        | grid.runs[position].regret_columns()
        | {"delays": grid.runs[position].delays, "rounds": grid.runs[position].settings["rounds"]}
        for position in sorted(grid.runs, key=order)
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


def _list_claims(grid: Grid) -> Iterator[tuple[str, GridPosition, GridPosition]]:
    """Yield the paper's claims, each as the name of a change and the runs after and before it."""
    delays, scales = grid.delays, grid.step_scales
    ascending: list[Delay] = sorted(delays, key=lambda delay: math.inf if delay is None else delay)
    for scale in scales:
        for kind, (shorter, longer) in product(PAPER_ALGOS, pairwise(ascending)):
            after, before = (paper_position(kind, delay, scale) for delay in (longer, shorter))
            yield "more delay", after, before
    for scale, delay in product(scales, delays):
        full, bandit = (paper_position(kind, delay, scale) for kind in PAPER_ALGOS)
        yield "bandit feedback", bandit, full
    for scale, kind, delay in product(scales[1:], PAPER_ALGOS, delays):
        change = "smaller step" if scale < scales[0] else "larger step"
        yield change, paper_position(kind, delay, scale), paper_position(kind, delay, scales[0])


def _claim_row(change: str, position: GridPosition, base: GridPosition, grid: Grid) -> Settings:
    """Return the row of claims.csv that compares the run at `position` with the one at `base`.

    Both runs face the same losses from the same start, so their seeds are paired.
    """
    pair = [grid.runs[position], grid.runs[base]]
    shared = set(pair[0].seed_numbers) & set(pair[1].seed_numbers)
    changed, unchanged = (run.restrict_to_seeds(shared).final_values("regret") for run in pair)
    difference, ci95 = mean_and_half_width(changed - unchanged)
    return {
        "change": change,
        "run": _run_name(position, grid),
        "against": _run_name(base, grid),
        "extra_regret": difference,
        "ci95": ci95,
        "ratio": float(changed.mean() / unchanged.mean()) if unchanged.mean() > 0 else None,
    }


def _run_name(position: GridPosition, grid: Grid) -> str:
    """Return a run's name in claims.csv, such as "doagd delay=500 step_scale=1"."""
    schedule = grid.runs[position].settings["schedule"]
    parts = [position.algo] + ([] if schedule == "constant" else [f"schedule={schedule}"])
    parts += [] if position.delay is None else [f"delay={position.delay}"]
    return " ".join([*parts, f"step_scale={position.step_scale:g}"])
