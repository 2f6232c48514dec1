"""Plays the 24 configurations behind the paper's Figures 1 to 3 on 10 seeds. Writes the figures,
their twins for the estimation error, final_regret.csv, and the paper's claims in claims.csv.
  algo=mine.Idea,adaptive   more learners for the panels, at the same delays and step scales
"""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

from nsm_bench.arrays import Floats
from nsm_bench.intervals import mean_and_half_width
from nsm_bench.plots.paper import BANDIT, DELAYS, FULL, STEP_SCALES, plot_paper
from nsm_bench.sweeps.study import Study

VARIED = ("delay", "step_scale")

Case = tuple[str, int, float]


def run(study: Study) -> None:
    guests = [
        str(algo) for algo in study.take("algo") if str(algo).lower() not in dict(FULL + BANDIT)
    ]
    study.pass_on_the_rest(VARIED)
    keys = FULL + BANDIT + list(product(guests, DELAYS))
    cases = [(algo, delay, scale) for scale in STEP_SCALES for algo, delay in keys]
    settings = [{"algo": algo, "delay": delay, "step_scale": scale} for algo, delay, scale in cases]
    runs = study.execute(settings, {"repeats": 10})
    study.figures.extend(plot_paper(runs, study.folder))

    study.save(
        "final_regret.csv", [s | r.regret_columns() for s, r in zip(settings, runs, strict=True)]
    )
    finals = {case: run.finals("regret") for case, run in zip(cases, runs, strict=True)}
    study.save("claims.csv", [_paired(*claim, finals) for claim in _comparisons()])


def _comparisons() -> Iterator[tuple[str, Case, Case]]:
    for scale in STEP_SCALES:
        for shorter, longer in (*pairwise(FULL), *pairwise(BANDIT)):
            yield "more delay", (*longer, scale), (*shorter, scale)
    for scale in STEP_SCALES:
        for full, bandit in zip(FULL, BANDIT, strict=True):
            yield "bandit feedback", (*bandit, scale), (*full, scale)
    for scale in STEP_SCALES[1:]:
        for key in FULL + BANDIT:
            yield "smaller step", (*key, scale), (*key, STEP_SCALES[0])


def _paired(change: str, case: Case, base: Case, finals: dict[Case, Floats]) -> dict[str, Any]:
    """Both runs face the same losses from the same start, so seeds can be paired."""
    difference, ci95 = mean_and_half_width(finals[case] - finals[base])
    names = ["{} delay={} step_scale={:g}".format(*each) for each in (case, base)]
    base_mean = float(finals[base].mean())
    ratio = float(finals[case].mean()) / base_mean if base_mean > 0 else None
    return {"change": change, "run": names[0], "against": names[1]} | {
        "extra_regret": difference,
        "ci95": ci95,
        "ratio": ratio,
    }
