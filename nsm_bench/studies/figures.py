"""Plays the configurations behind the paper's Figures 1 to 3. Writes the figures, their twins for
the estimation error, final_regret.csv, and the paper's claims in claims.csv. The paper's own
setting is drawn from 100 seeds, and any other from 10 unless you set repeats.
  delay=100,200,400         these delays beside no delay; the first is also in panel (c)
  step_scale=1,5            a figure for each, numbered from 1
  algo=mine.Idea,adaptive   more learners for the panels, at the same delays and step scales
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import Any

from nsm_bench.config.defaults import changed_settings
from nsm_bench.intervals import mean_and_half_width
from nsm_bench.plots.paper import plot_paper
from nsm_bench.plots.paper_runs import PAPERS, PAPERS_LEARNERS, Grid, Place, papers_place
from nsm_bench.plots.wording import Wording
from nsm_bench.storage.joining import as_one
from nsm_bench.storage.summary import NOTHING_ARRIVES
from nsm_bench.sweeps.study import MORE_SEEDS, Study

DELAYS, STEP_SCALES = (500, 1000, 2000), (1.0, 0.5, 0.2)  # the paper's, for 10,000 rounds

FIRST_SEEDS = {"repeats": 10}
# Every round of these would take 2 GB, and no curve has more than 400 points.
FURTHER_SEEDS = {"seed": 10, "repeats": 90, "record_every": 25, "record_early": True}


def run(study: Study) -> None:
    guests = [str(algo) for algo in study.take("algo") if str(algo).lower() not in PAPERS_LEARNERS]
    delays = [0, *filter(None, study.take_checked("delay") or DELAYS)]
    scales = study.take_checked("step_scale") or list(STEP_SCALES)
    study.pass_on_the_rest()

    places = []
    for scale in scales:
        places += [papers_place(kind, delay, scale) for kind, delay in product(PAPERS, delays)]
        places += [Place(algo, delay, scale) for algo, delay in product(guests, delays)]
    cases = [place._asdict() for place in places]
    runs = study.execute(cases, FIRST_SEEDS)
    if not study.is_variant:
        further = study.execute(cases, FURTHER_SEEDS, MORE_SEEDS)
        runs = [as_one(parts) for parts in zip(runs, further, strict=True)]

    # A guest goes by the name that its runs record, however it was spelled.
    named = {
        p._replace(algo=run.settings["algo"]): run for p, run in zip(places, runs, strict=True)
    }
    grid = Grid(delays, scales, named)
    study.figures.extend(plot_paper(grid, study.folder, Wording(changed=changed_settings)))
    study.save("final_regret.csv", [p._asdict() | r.regret_columns() for p, r in named.items()])
    study.save("claims.csv", [_paired(*claim, grid) for claim in _comparisons(delays, scales)])
    if not all(run.hears_anything for run in runs):
        _advise_on_delays(study, runs[0].settings["rounds"])


def _advise_on_delays(study: Study, rounds: int) -> None:
    fitting = dict.fromkeys(max(1, delay * rounds // 10_000) for delay in DELAYS)
    others = (text for text in study.warnings if "reaches past rounds" not in text)
    study.warnings = [text for text in others if text != NOTHING_ARRIVES]
    study.warnings.append(
        f"Under the longest delay, no feedback arrives within rounds={rounds}. For delays in the "
        f"paper's proportions, add delay={','.join(map(str, fitting))}."
    )


def _comparisons(delays: Sequence[int], scales: list[float]) -> Iterator[tuple[str, Place, Place]]:
    for scale in scales:
        for kind, (shorter, longer) in product(PAPERS, pairwise(sorted(delays))):
            yield (
                "more delay",
                papers_place(kind, longer, scale),
                papers_place(kind, shorter, scale),
            )
    for scale, delay in product(scales, delays):
        full, bandit = (papers_place(kind, delay, scale) for kind in PAPERS)
        yield "bandit feedback", bandit, full
    for scale, kind, delay in product(scales[1:], PAPERS, delays):
        change = "smaller step" if scale < scales[0] else "larger step"
        yield change, papers_place(kind, delay, scale), papers_place(kind, delay, scales[0])


def _paired(change: str, place: Place, base: Place, grid: Grid) -> dict[str, Any]:
    """Both runs face the same losses from the same start, so seeds can be paired."""
    own, other = (grid.runs[each].finals("regret") for each in (place, base))
    difference, ci95 = mean_and_half_width(own - other)
    name = "{} delay={} step_scale={:g}".format
    return {
        "change": change,
        "run": name(*place),
        "against": name(*base),
        "extra_regret": difference,
        "ci95": ci95,
        "ratio": float(own.mean() / other.mean()) if other.mean() > 0 else None,
    }
