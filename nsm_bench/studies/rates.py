"""How regret grows with the horizon, the delay and n, beside what the theorems allow."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.arrays import Floats, Ints
from nsm_bench.config.resolve import resolve
from nsm_bench.game.rates import Rate
from nsm_bench.game.stream import generator
from nsm_bench.intervals import mean_and_half_width
from nsm_bench.keys.limits import MAX_ROUNDS
from nsm_bench.plots.rates import plot_rates
from nsm_bench.runner.play import problem_for
from nsm_bench.storage.runs import Run
from nsm_bench.studies import bounds
from nsm_bench.studies.study import COMMON_HELP, Study

HELP = f"""\
python -m nsm_bench rates [key=value ...]

Measures how regret grows with the horizon, the delay and n, beside the theorems' bounds, on 40
seeds. Writes rates.png, rates.csv and exponents.csv.
{COMMON_HELP}"""

VARIED = (
    "algo",
    "algo.steps",
    "adversary",
    "adversary.n",
    "schedule",
    "schedule.gamma",
    "delay",
    "rounds",
    "lipschitz",
)

N, T, GAMMA = 4, 10**5, 0.25
HORIZONS = (1000, 3162, 10_000, 31_623, 100_000, 316_228, 1_000_000)
DELAYS = (1, 10, 100, 1000, 10_000)
SIZES = (2, 4, 8, 16)
RESAMPLES = 2000


class Line(NamedTuple):
    varied: str
    setting: str
    values: tuple[int, ...]
    fixed: dict[str, Any]
    theorem: float | None  # the exponent

    def cases(self) -> list[dict[str, Any]]:
        key = "adversary.n" if self.varied == "n" else self.varied
        return [{"adversary.n": N, "rounds": T} | self.fixed | {key: v} for v in self.values]


def _lines() -> Iterator[Line]:
    growing = {"schedule": "polynomial", "schedule.gamma": GAMMA, "algo.steps": "theorem"}
    for adversary in ("random_signs", "graph_cut"):
        on = {"adversary": adversary}
        setting = f"n = {N}; DOAGD and DBAGD with delay ⌊t^{GAMMA}⌋"
        yield Line("rounds", setting, HORIZONS, on | {"algo": "oagd"}, 1 / 2)
        yield Line("rounds", setting, HORIZONS, on | {"algo": "bagd"}, 2 / 3)
        yield Line("rounds", setting, HORIZONS, on | growing | {"algo": "doagd"}, (1 + GAMMA) / 2)
        yield Line("rounds", setting, HORIZONS, on | growing | {"algo": "dbagd"}, (2 + GAMMA) / 3)
        for algo in ("doagd", "dbagd"):
            yield Line(
                "delay", f"n = {N}, T = {T:,}, fixed steps", DELAYS, on | {"algo": algo}, None
            )
        # L grows in proportion to n here, which adds 1 to the theorems' powers of n.
        setting = f"T = {T:,}, no delay, L ∝ n"
        yield Line("n", setting, SIZES, on | {"algo": "oagd"}, 3 / 2)
        yield Line("n", setting, SIZES, on | {"algo": "bagd"}, 2)


def run(study: Study) -> None:
    study.pass_on_the_rest(VARIED)
    lines = list(_lines())
    cases = [case for line in lines for case in line.cases()]
    runs = iter(study.execute(cases, {"repeats": 40, "record_every": MAX_ROUNDS}))

    points, fits = [], []
    for line in lines:
        own = [next(runs) for _ in line.values]
        name = {"adversary": line.fixed["adversary"], "varied": line.varied}
        name["algo"] = line.fixed["algo"]
        regrets = np.array([run.finals("expected_regret") for run in own])
        for value, run, finals in zip(line.values, own, regrets, strict=True):
            mean, ci95 = mean_and_half_width(finals)
            measured = {"seeds": run.seeds, "expected_regret": mean, "ci95": ci95}
            limit = {"bound": _bound(run, study), "setting": line.setting}
            points.append(name | {"value": value} | measured | limit)
        fits.append(name | fit_exponent(line.values, regrets) | {"theorem": line.theorem})
    study.save("rates.csv", points)
    study.save("exponents.csv", fits)
    plot_rates(study.folder)
    study.figures.append(study.folder / "rates")


def fit_exponent(values: tuple[int, ...], regrets: Floats) -> dict[str, float]:
    """The log-log slope of the mean. A seed's runs are dependent, so whole seeds are resampled."""
    seeds = regrets.shape[1]
    resampled = np.random.default_rng(0).integers(seeds, size=(RESAMPLES, seeds))
    means = np.column_stack([regrets.mean(axis=1), regrets[:, resampled].mean(axis=2)])
    centred = np.log(values) - np.log(values).mean()
    slopes = centred @ np.log(np.where(means > 0, means, np.nan)) / (centred @ centred)
    low, high = np.nanpercentile(slopes[1:], [2.5, 97.5]) if seeds > 1 else (np.nan, np.nan)
    return {"exponent": float(slopes[0]), "low": float(low), "high": float(high)}


def _bound(run: Run, study: Study) -> float:
    """With the run's own η and μ. As η ∝ 1/L, a bound is linear in L, so the mean L serves."""
    experiment = resolve(run.summary["config"], study.catalogue).experiment
    n, horizon, L = experiment.adversary.size, experiment.rounds, run.finals("lipschitz").mean()
    rounds = np.arange(1, horizon + 1)
    delays = experiment.schedule.delays(rounds, experiment.delay, generator(0, "delays"))
    problem = problem_for(experiment, 0, L, (float(delays.mean()), int(delays.max())))
    eta, mu = experiment.algo.eta(problem), experiment.algo.mu(problem)
    assert eta
    if experiment.algo.handles_delay:
        return bounds.delayed_bound(n, L, delays, _by_round(eta), _by_round(mu) if mu else None)
    if mu:
        return bounds.bagd_bound(n, L, horizon, eta.at(1), mu.at(1))
    return bounds.oagd_bound(n, L, horizon, eta.at(1))


def _by_round(rate: Rate) -> bounds.ByRound:
    def at(rounds: Ints) -> Floats:
        return np.minimum(rate.cap, rate.scale / rounds**rate.power)

    return at
