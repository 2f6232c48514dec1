"""Measure how regret grows with the horizon, the delay and n (on 40 seeds) and its upper quantiles
(on 1,000 seeds), and compare both with the theorems' bounds. Writes two figures, rates.csv,
exponents.csv and quantiles.csv.
  algo=mine.Idea,challenger   fit these learners' exponents in the horizon instead, up to 100,000
  adversary=mine.loss,team    fit exponents on these losses, on 10 seeds, with delays 0 and ⌊t^¼⌋
  rounds=1000,3162,10000      the horizons for those losses
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from nsm_bench.adversaries.random_signs import block_starts
from nsm_bench.analysis.rate_plots import plot_rates
from nsm_bench.errors import InputError
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.studies import quantiles
from nsm_bench.studies.study import Settings, Study
from nsm_bench.studies.theorem import Theorem
from nsm_bench.support.intervals import mean_and_half_width
from nsm_bench.support.keys.limits import MAX_ROUNDS
from nsm_bench.support.slopes import fit_slope

# The keys that the study sets itself. With adversary=..., the user may set the loss's keys and L.
VARIED: tuple[str, ...] = ("algo.steps", "schedule", "schedule.gamma", "delay", "rounds")
VARIED += ("adversary", "adversary.n", "adversary.block", "adversary.gamma", "adversary.active")
VARIED += ("adversary.lam", "lipschitz")
VARIED_ON_CHOSEN_LOSS = ("schedule", "schedule.gamma", "delay")

N, T, GAMMA, BLOCK_GAMMA = 4, 10**5, 0.25, 0.5
HORIZONS = (1000, 3162, 10_000, 31_623, 100_000, 316_228, 1_000_000)
DELAYS = (1, 10, 100, 1000, 10_000)
SIZES = (2, 4, 8, 16)

BLOCKS = "block signs"
GROWING_BLOCKS = {"adversary": "random_signs", "adversary.gamma": BLOCK_GAMMA}
GROWING_BLOCKS |= {"schedule": "polynomial", "schedule.gamma": BLOCK_GAMMA}
TRAP = {"adversary": "trap", "adversary.n": 8, "init": 0.5}
# The paper's nonsubmodular loss, with a cost so high that S* = ∅. The comparator is then 0 for any
# α and β, so the theorems bound ordinary regret.
COSTLY_FEATURES = {"adversary": "sparse_learning", "adversary.lam": 0.6, "lipschitz": "auto"}
GROWING_DELAYS = {"schedule": "polynomial", "schedule.gamma": GAMMA}
# The power of T in each theorem's bound.
EXPONENTS = {"oagd": 1 / 2, "bagd": 2 / 3, "doagd": (1 + GAMMA) / 2, "dbagd": (2 + GAMMA) / 3}
# How each of the paper's learners is run, for its theorem to apply.
AS_IN_THEOREM: dict[str, dict[str, Any]] = {
    "oagd": {"algo": "oagd"},
    "bagd": {"algo": "bagd"},
    "doagd": {"algo": "doagd", "algo.steps": "theorem", **GROWING_DELAYS},
    "dbagd": {"algo": "dbagd", "algo.steps": "theorem", **GROWING_DELAYS},
}
_GROWING_BLOCKS_TEXT = f"n = {N}, blocks and delays of ⌊t^{BLOCK_GAMMA}⌋"
_DELAYED_LEARNERS_TEXT = f"DOAGD and DBAGD with delay ⌊t^{GAMMA}⌋"
_TRAP_TEXT = "n = 8, α = β = 1/2, from the centre"


class Trend(NamedTuple):
    """One line of the figure: a learner's regret on one loss as a single quantity varies."""

    adversary: str  # the loss's name in the tables
    varied: str  # "rounds", "delay" or "n"
    setting: str  # a description of what stays fixed
    values: Sequence[int]  # of the varied quantity
    fixed: dict[str, Any]  # the overrides that all points share
    theorem: float | None = None  # the exponent that the theory predicts
    user_loss: bool = False  # the user chose the loss, and so also its size

    @property
    def name(self) -> dict[str, Any]:
        """The columns that identify the trend in the CSV files."""
        return {"adversary": self.adversary, "varied": self.varied, "algo": self.fixed["algo"]}

    def cases(self) -> Iterator[dict[str, Any]]:
        """Yield the overrides of the run for each value."""
        for value in self.values:
            case = ({} if self.user_loss else {"adversary.n": N, "rounds": T}) | self.fixed
            case["adversary.n" if self.varied == "n" else self.varied] = value
            if (self.adversary, self.varied) == (BLOCKS, "delay"):
                case["adversary.block"] = value + 1
            yield case


def _paper_trends() -> Iterator[Trend]:
    """Yield the trends of the standard study, which checks the paper's theorems."""
    theorem = {"algo.steps": "theorem"}
    for name in ("random_signs", "graph_cut"):
        on = {"adversary": name}
        setting = f"n = {N}; {_DELAYED_LEARNERS_TEXT}"
        for algo, keys in AS_IN_THEOREM.items():
            yield Trend(name, "rounds", setting, HORIZONS, on | keys, EXPONENTS[algo])
        setting = f"n = {N}, T = {T:,}, fixed steps"
        for algo in ("doagd", "dbagd"):
            yield Trend(name, "delay", setting, DELAYS, on | {"algo": algo})
        # L grows in proportion to n here, which adds 1 to the theorems' powers of n.
        setting = f"T = {T:,}, no delay, L ∝ n"
        yield Trend(name, "n", setting, SIZES, on | {"algo": "oagd"}, 3 / 2)
        yield Trend(name, "n", setting, SIZES, on | {"algo": "bagd"}, 2)
    for algo, exponent in (("doagd", (1 + BLOCK_GAMMA) / 2), ("dbagd", (2 + BLOCK_GAMMA) / 3)):
        keys = GROWING_BLOCKS | theorem | {"algo": algo}
        yield Trend(BLOCKS, "rounds", _GROWING_BLOCKS_TEXT, HORIZONS, keys, exponent)
    keys = {"adversary": "random_signs", "algo": "doagd", "algo.steps": "max_delay"}
    yield Trend(BLOCKS, "delay", f"n = {N}, T = {T:,}, blocks of delay + 1", DELAYS, keys, 1 / 2)
    keys = {"adversary": "random_signs", "adversary.active": 1, "algo": "oagd"}
    yield Trend("one active sign", "n", f"T = {T:,}, no delay, L = 1", SIZES, keys, 1 / 2)
    setting = f"n = {N}, lam = {COSTLY_FEATURES['adversary.lam']}; {_DELAYED_LEARNERS_TEXT}"
    for algo, keys in AS_IN_THEOREM.items():
        fixed = COSTLY_FEATURES | keys
        yield Trend("sparse_learning", "rounds", setting, _short_horizons(), fixed, EXPONENTS[algo])
    for algo in ("oagd", "challenger"):
        yield Trend("trap", "rounds", _TRAP_TEXT, HORIZONS[:3], TRAP | {"algo": algo})


def _short_horizons() -> tuple[int, ...]:
    """Return the horizons up to T, for learners and losses that are slow to run."""
    return tuple(rounds for rounds in HORIZONS if rounds <= T)


def _learner_trends(algos: list[str]) -> Iterator[Trend]:
    """Yield the trends in the horizon of the user's chosen learners, on five built-in losses."""
    horizons = _short_horizons()
    for algo in algos:
        learner = {"algo": algo}
        for name in ("random_signs", "graph_cut", "zigzag"):
            keys = learner | {"adversary": name}
            yield Trend(name, "rounds", f"n = {N}, no delay", horizons, keys)
        yield Trend(BLOCKS, "rounds", _GROWING_BLOCKS_TEXT, horizons, learner | GROWING_BLOCKS)
        yield Trend("trap", "rounds", _TRAP_TEXT, HORIZONS[:3], learner | TRAP)


def _loss_trends(losses: list[str], algos: list[str], horizons: list[int]) -> Iterator[Trend]:
    """Yield the trends in the horizon on the user's chosen losses, without and with delays.

    If `algos` is empty, the paper's learners are run as their theorems prescribe.
    """
    for loss in losses:
        for setting, delays, papers in (
            ("no delay", {}, ("oagd", "bagd")),
            (f"delay ⌊t^{GAMMA}⌋", GROWING_DELAYS, ("doagd", "dbagd")),
        ):
            name = f"{loss}, growing delays" if delays else loss
            for algo in algos or papers:
                learner = {"algo": algo} | delays if algos else AS_IN_THEOREM[algo]
                keys = {"adversary": loss} | learner
                exponent = None if algos else EXPONENTS[algo]
                yield Trend(name, "rounds", setting, horizons, keys, exponent, user_loss=True)


def run(study: Study) -> None:
    """Fit the trends that the overrides ask for. The standard study also measures quantiles."""
    algos, losses = (list(map(str, study.take(key))) for key in ("algo", "adversary"))
    defaults: dict[str, Any] = {"repeats": 40, "record_every": MAX_ROUNDS}
    if losses:
        horizons = sorted(study.take_validated("rounds") or HORIZONS[:3])
        if len(horizons) < 2:
            raise InputError("An exponent needs two horizons or more, as in rounds=1000,10000.")
        study.forward_overrides(VARIED_ON_CHOSEN_LOSS)
        trends = list(_loss_trends(losses, algos, horizons))
        defaults |= {"repeats": 10, "lipschitz": "auto"}
        _fit_trends(study, trends, defaults, with_bounds=False)
    else:
        study.forward_overrides(VARIED)
        trends = list(_learner_trends(algos) if algos else _paper_trends())
        _fit_trends(study, trends, defaults, with_bounds=not algos)
        if not algos:
            loss = {"adversary": "graph_cut", "adversary.n": N}
            quantiles.measure_quantiles(study, [keys | loss for keys in AS_IN_THEOREM.values()])


def _fit_trends(study: Study, trends: list[Trend], defaults: Settings, with_bounds: bool) -> None:
    """Run the trends, write rates.csv and exponents.csv, and draw the figure."""
    cases = [case for trend in trends for case in trend.cases()]
    study.apply_edits(cases, defaults)
    seeds = {"seeds": study.count_seeds(defaults)}
    planned = [trend.name | {"value": value} | seeds for trend in trends for value in trend.values]
    study.check_no_results_lost("rates.csv", planned, [*trends[0].name, "value"])
    every_run = study.run_cases(cases, defaults)
    if with_bounds:
        study.warnings += _check_best_set_is_empty(every_run)
    runs = iter(every_run)
    points, fits = [], []
    for trend in trends:
        trend_runs = [next(runs) for _ in trend.values]
        name = trend.name
        regrets = np.array([run.final_values("expected_regret") for run in trend_runs])
        for value, run, finals in zip(trend.values, trend_runs, regrets, strict=True):
            mean, ci95 = mean_and_half_width(finals)
            point = name | {"value": value, "seeds": run.seeds, "expected_regret": mean}
            point |= {"ci95": ci95, "bound": Theorem(run).bound() if with_bounds else None}
            point["setting"] = trend.setting
            point["lower_bound"] = _lower_bound(run) if trend.adversary == BLOCKS else None
            point["alpha_beta_regret"] = run.final_values("alpha_beta_regret").mean()
            points.append(point)
        slope = fit_slope(trend.values, [dict(enumerate(row)) for row in regrets], trend.varied)
        if slope.seeds > 1:  # with one seed, nobody expects an interval
            where = f"{name['algo']} on {trend.adversary}"
            study.warnings += [f"{where}: {note}" for note in slope.notes]
        fit = name | {"exponent": slope.slope, "low": slope.low, "high": slope.high}
        fit["theorem"] = trend.theorem
        steps = trend_runs[0].effective_settings.get("algo.steps")
        fits.append(fit | {"steps": steps, "delayed": any(run.is_delayed for run in trend_runs)})
    study.save_table("rates.csv", points)
    study.save_table("exponents.csv", fits)
    plot_rates(study.folder, study.changed_keys, RunSet(every_run))
    study.figures.append(study.folder / "rates")


def _check_best_set_is_empty(runs: list[Run]) -> Iterator[str]:
    """Yield a warning unless S* is exactly ∅ on every seed of the runs on sparse_learning."""
    sparse = [run for run in runs if run.settings["adversary"] == COSTLY_FEATURES["adversary"]]
    seeds = [seed for run in sparse for seed in run.summary["seeds"]]
    if any(seed["best_set"] or not seed["best_set_exact"] for seed in seeds):
        yield (
            "On sparse_learning, S* is not known to be the empty set on every seed, so the bounds "
            "there apply only to (α, β)-regret, and not to the regret that is drawn."
        )


def _lower_bound(run: Run) -> float:
    """Return the lower bound n·√(ΣB²/2π) on regret for random signs in blocks of lengths B.

    This is what S* gains by luck, which no learner can match.
    """
    settings, rounds = run.settings, run.settings["rounds"]
    starts = block_starts(settings["adversary.block"], settings["adversary.gamma"], rounds)
    lengths = np.diff(np.minimum(starts, rounds + 1))
    return float(settings["adversary.n"] * np.sqrt((lengths**2).sum() / (2 * np.pi)))
