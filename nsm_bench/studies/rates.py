"""Measures how regret grows with the horizon, the delay and n, beside the theorems' bounds, on 40
seeds, and its upper quantiles on 1,000. Writes two figures, rates.csv, exponents.csv and
quantiles.csv.
  algo=mine.Idea,challenger   fit these learners' exponents in the horizon instead, up to 100,000
  adversary=mine.loss,team    fit them on these losses, on 10 seeds, without delay and under ⌊t^¼⌋
  rounds=1000,3162,10000      the horizons for those losses
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.adversaries.random_signs import block_starts
from nsm_bench.analysis.rate_plots import plot_rates
from nsm_bench.errors import InputError
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.studies import quantiles
from nsm_bench.studies.study import Study
from nsm_bench.studies.theorem import Theorem
from nsm_bench.support.arrays import Floats
from nsm_bench.support.intervals import mean_and_half_width
from nsm_bench.support.keys.limits import MAX_ROUNDS

VARIED = (
    *("algo.steps", "adversary", "adversary.n", "adversary.block", "adversary.gamma"),
    "adversary.active",
    *("schedule", "schedule.gamma", "delay", "rounds", "lipschitz"),
)

# On a loss of the user's choice, they may set its keys and L.
VARIED_ON_OWN_LOSS = ("schedule", "schedule.gamma", "delay")

N, T, GAMMA, BLOCK_GAMMA = 4, 10**5, 0.25, 0.5
HORIZONS = (1000, 3162, 10_000, 31_623, 100_000, 316_228, 1_000_000)
DELAYS = (1, 10, 100, 1000, 10_000)
SIZES = (2, 4, 8, 16)
RESAMPLES = 2000

BLOCKS = "block signs"
GROWING_BLOCKS = {"adversary": "random_signs", "adversary.gamma": BLOCK_GAMMA}
GROWING_BLOCKS |= {"schedule": "polynomial", "schedule.gamma": BLOCK_GAMMA}
TRAP = {"adversary": "trap", "adversary.n": 8, "init": 0.5}
GROWING_DELAYS = {"schedule": "polynomial", "schedule.gamma": GAMMA}
THEOREMS = {"oagd": 1 / 2, "bagd": 2 / 3, "doagd": (1 + GAMMA) / 2, "dbagd": (2 + GAMMA) / 3}
# How each of the paper's learners is run, for its theorem to apply.
AS_IN_THEOREM: dict[str, dict[str, Any]] = {
    "oagd": {"algo": "oagd"},
    "bagd": {"algo": "bagd"},
    "doagd": {"algo": "doagd", "algo.steps": "theorem", **GROWING_DELAYS},
    "dbagd": {"algo": "dbagd", "algo.steps": "theorem", **GROWING_DELAYS},
}
_GROWING = f"n = {N}, blocks and delays of ⌊t^{BLOCK_GAMMA}⌋"
_TRAPPED = "n = 8, α = β = 1/2, from the centre"


class Trend(NamedTuple):
    adversary: str
    varied: str
    setting: str
    values: tuple[int, ...]
    fixed: dict[str, Any]
    theorem: float | None = None  # the exponent
    own_loss: bool = False

    @property
    def name(self) -> dict[str, Any]:
        return {"adversary": self.adversary, "varied": self.varied, "algo": self.fixed["algo"]}

    @property
    def scene(self) -> dict[str, Any]:
        return {} if self.own_loss else {"adversary.n": N, "rounds": T}

    def cases(self) -> Iterator[dict[str, Any]]:
        for value in self.values:
            case = self.scene | self.fixed
            case["adversary.n" if self.varied == "n" else self.varied] = value
            if (self.adversary, self.varied) == (BLOCKS, "delay"):
                case["adversary.block"] = value + 1
            yield case


def _papers_lines() -> Iterator[Trend]:
    theorem = {"algo.steps": "theorem"}
    for name in ("random_signs", "graph_cut"):
        on = {"adversary": name}
        setting = f"n = {N}; DOAGD and DBAGD with delay ⌊t^{GAMMA}⌋"
        for algo, keys in AS_IN_THEOREM.items():
            yield Trend(name, "rounds", setting, HORIZONS, on | keys, THEOREMS[algo])
        setting = f"n = {N}, T = {T:,}, fixed steps"
        for algo in ("doagd", "dbagd"):
            yield Trend(name, "delay", setting, DELAYS, on | {"algo": algo})
        # L grows in proportion to n here, which adds 1 to the theorems' powers of n.
        setting = f"T = {T:,}, no delay, L ∝ n"
        yield Trend(name, "n", setting, SIZES, on | {"algo": "oagd"}, 3 / 2)
        yield Trend(name, "n", setting, SIZES, on | {"algo": "bagd"}, 2)
    for algo, exponent in (("doagd", (1 + BLOCK_GAMMA) / 2), ("dbagd", (2 + BLOCK_GAMMA) / 3)):
        keys = GROWING_BLOCKS | theorem | {"algo": algo}
        yield Trend(BLOCKS, "rounds", _GROWING, HORIZONS, keys, exponent)
    keys = {"adversary": "random_signs", "algo": "doagd", "algo.steps": "max_delay"}
    yield Trend(BLOCKS, "delay", f"n = {N}, T = {T:,}, blocks of delay + 1", DELAYS, keys, 1 / 2)
    for algo in ("oagd", "challenger"):
        yield Trend("trap", "rounds", _TRAPPED, HORIZONS[:3], TRAP | {"algo": algo})
    keys = {"adversary": "random_signs", "adversary.active": 1, "algo": "oagd"}
    yield Trend("one active sign", "n", f"T = {T:,}, no delay, L = 1", SIZES, keys, 1 / 2)


def _entrants_lines(algos: list[str]) -> Iterator[Trend]:
    horizons = tuple(rounds for rounds in HORIZONS if rounds <= T)
    for algo in algos:
        own = {"algo": algo}
        for name in ("random_signs", "graph_cut", "zigzag"):
            yield Trend(name, "rounds", f"n = {N}, no delay", horizons, own | {"adversary": name})
        yield Trend(BLOCKS, "rounds", _GROWING, horizons, own | GROWING_BLOCKS)
        yield Trend("trap", "rounds", _TRAPPED, HORIZONS[:3], own | TRAP)


def _own_losses_lines(losses: list[str], algos: list[str], horizons: list[int]) -> Iterator[Trend]:
    for loss in losses:
        for setting, delays, papers in (
            ("no delay", {}, ("oagd", "bagd")),
            (f"delay ⌊t^{GAMMA}⌋", GROWING_DELAYS, ("doagd", "dbagd")),
        ):
            name = f"{loss}, growing delays" if delays else loss
            for algo in algos or papers:
                keys = {"adversary": loss} | (
                    {"algo": algo} | delays if algos else AS_IN_THEOREM[algo]
                )
                exponent = None if algos else THEOREMS[algo]
                yield Trend(name, "rounds", setting, tuple(horizons), keys, exponent, own_loss=True)


def run(study: Study) -> None:
    algos, losses = (list(map(str, study.take(key))) for key in ("algo", "adversary"))
    defaults = {"repeats": 40, "record_every": MAX_ROUNDS}
    if losses:
        horizons = sorted(study.take_checked("rounds") or HORIZONS[:3])
        if len(horizons) < 2:
            raise InputError("An exponent needs two horizons or more, as in rounds=1000,10000.")
        study.pass_on_the_rest(VARIED_ON_OWN_LOSS)
        lines = list(_own_losses_lines(losses, algos, horizons))
        _fit(study, lines, defaults | {"repeats": 10, "lipschitz": "auto"}, with_bounds=False)
    else:
        study.pass_on_the_rest(VARIED)
        lines = list(_entrants_lines(algos) if algos else _papers_lines())
        _fit(study, lines, defaults, with_bounds=not algos)
        if not algos:
            cases = [
                keys | {"adversary": "graph_cut", "adversary.n": N}
                for keys in AS_IN_THEOREM.values()
            ]
            quantiles.measure(study, cases)


def _fit(study: Study, lines: list[Trend], defaults: dict[str, Any], with_bounds: bool) -> None:
    seeds = {"seeds": study.seeds(defaults)}
    planned = [line.name | {"value": value} | seeds for line in lines for value in line.values]
    study.refuse_to_shrink("rates.csv", planned, [*lines[0].name, "value"])
    every_run = study.execute([case for line in lines for case in line.cases()], defaults)
    runs = iter(every_run)
    points, fits = [], []
    for line in lines:
        own = [next(runs) for _ in line.values]
        name = line.name
        regrets = np.array([run.final_values("expected_regret") for run in own])
        for value, run, finals in zip(line.values, own, regrets, strict=True):
            mean, ci95 = mean_and_half_width(finals)
            point = name | {"value": value, "seeds": run.seeds, "expected_regret": mean}
            point |= {"ci95": ci95, "bound": Theorem(run).bound() if with_bounds else None}
            point |= {"setting": line.setting}
            point["lower_bound"] = _lower_bound(run) if line.adversary == BLOCKS else None
            points.append(
                point | {"alpha_beta_regret": run.final_values("alpha_beta_regret").mean()}
            )
        fit = name | fit_exponent(line.values, regrets) | {"theorem": line.theorem}
        steps = own[0].effective_settings.get("algo.steps")
        fits.append(fit | {"steps": steps, "delayed": any(run.is_delayed for run in own)})
    study.save("rates.csv", points)
    study.save("exponents.csv", fits)
    plot_rates(study.folder, study.overrides, RunSet(every_run))
    study.figures.append(study.folder / "rates")


def _lower_bound(run: Run) -> float:
    """n·√(ΣB²/2π) over the blocks' lengths B: what S* gains by luck, and no learner can."""
    settings = run.settings
    starts = block_starts(
        settings["adversary.block"], settings["adversary.gamma"], settings["rounds"]
    )
    lengths = np.diff(np.minimum(starts, settings["rounds"] + 1))
    return float(settings["adversary.n"] * np.sqrt((lengths**2).sum() / (2 * np.pi)))


def fit_exponent(values: tuple[int, ...], regrets: Floats) -> dict[str, float]:
    """The log-log slope of the mean. A seed's runs are dependent, so whole seeds are resampled."""
    seeds = regrets.shape[1]
    resampled = np.random.default_rng(0).integers(seeds, size=(RESAMPLES, seeds))
    means = np.column_stack([regrets.mean(axis=1), regrets[:, resampled].mean(axis=2)])
    centred = np.log(values) - np.log(values).mean()
    slopes = centred @ np.log(np.where(means > 0, means, np.nan)) / (centred @ centred)
    known = seeds > 1 and not np.isnan(slopes[1:]).all()
    low, high = np.nanpercentile(slopes[1:], [2.5, 97.5]) if known else (np.nan, np.nan)
    return {"exponent": float(slopes[0]), "low": float(low), "high": float(high)}
