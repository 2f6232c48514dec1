"""The figures of `make rates`, drawn from its tables."""

import math
from collections.abc import Collection
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from nsm_bench.analysis import style
from nsm_bench.analysis.labels import Labeller, interval_note
from nsm_bench.storage.run_set import RunSet

X_LABELS = {"rounds": "Horizon T", "delay": "Constant delay", "n": "Ground set size n"}
PAPERS = ("oagd", "doagd", "bagd", "dbagd")
COLUMNS = 3
STEPS = {
    "fixed": "fixed steps",
    "theorem": "decreasing steps",
    "max_delay": "steps set for the delay",
}


def plot_rates(folder: Path, typed: Collection[str], runs: RunSet) -> None:
    """The caption gives the values of the keys that the user `typed`."""
    labeller = Labeller()
    points = pd.read_csv(folder / "rates.csv")
    fits = pd.read_csv(folder / "exponents.csv").set_index(["adversary", "varied", "algo"])
    algos = list(dict.fromkeys([*(a for a in PAPERS if a in set(points.algo)), *points.algo]))
    panels = points.groupby(["adversary", "varied"], sort=False)
    columns = 2 if len(panels) in (2, 4) else COLUMNS
    rows = math.ceil(len(panels) / columns)
    with style.figure(folder / "rates", 4 * columns, 3.9 * rows + 0.3) as canvas:
        for i, ((adversary, varied), panel) in enumerate(panels):
            axes = canvas.add_subplot(rows, columns, i + 1)
            for algo, line in panel.groupby("algo", sort=False):
                name = labeller.printed(labeller.value("algo", algo))
                look = style.look(algos.index(algo))
                fit = fits.loc[adversary, varied, algo]
                notes = [STEPS[fit.steps]] if fit.steps in STEPS else []
                if not fit.delayed and adversary.endswith(("growing delays", "block signs")):
                    notes.append("no delay")
                label = _label(f"{name} ({', '.join(notes)})" if notes else name, fit)
                axes.errorbar(line.value, line.expected_regret, line.ci95, label=label, **look)
                if adversary == "trap":
                    twin = style.look(algos.index(algo), line=1)
                    label = f"{name}, (α, β)-regret"
                    axes.plot(line.value, line.alpha_beta_regret, label=label, **twin)
                axes.plot(line.value, line.bound, ":", color=look["color"])
            if line.lower_bound.notna().all():
                label = "0.4·n·√(dT)" if varied == "delay" else "Lower bound, ∝ T^((1+γ)/2)"
                axes.plot(line.value, line.lower_bound, color="0.75", lw=6, zorder=1, label=label)
            axes.set_xscale("linear" if adversary == "trap" else "log")
            axes.set(xlabel=X_LABELS[varied], ylabel="Expected regret")
            axes.set_title(labeller.printed(f"{adversary}\n{panel.setting.iloc[0]}"))
            _scale(axes, logarithmic=adversary != "trap" and (panel.expected_regret > 0).all())
            if varied == "n":
                axes.set_xticks(line.value, map(str, line.value))
            axes.xaxis.set_minor_formatter(NullFormatter())
        sentences = [_settings(typed, runs), interval_note(runs.seed_counts, "bars")]
        if points.bound.any():
            sentences.append("Dotted: the appendix's explicit bounds with the true L.")
        legends = "Legends: the fitted exponent and its 95% bootstrap interval over seeds."
        if fits.theorem.any():
            legends += " The theorems' exponents are for (α, β)-regret."
        style.caption(canvas, " ".join(sentences) + "\n" + legends, labeller)


def plot_quantiles(folder: Path, typed: Collection[str], runs: RunSet, setting: str) -> None:
    table, labeller = pd.read_csv(folder / "quantiles.csv"), Labeller()
    with style.figure(folder / "quantiles", 6.75, 2.8) as canvas:
        learners = table.groupby("algo", sort=False)
        panels = canvas.subplots(1, len(learners), sharey=True, squeeze=False)[0]
        for axes, (algo, own) in zip(panels, learners, strict=True):
            look = style.look(PAPERS.index(algo))
            axes.plot(1 / own.delta, own["quantile"], **look)
            axes.plot(1 / own.delta, own.bound, ":", color=look["color"])
            axes.set(xscale="log", yscale="log", xlabel="δ", title=labeller.value("algo", algo))
            axes.set_xticks([2, 10, 100], ["1/2", "1/10", "1/100"])
            axes.xaxis.set_minor_formatter(NullFormatter())
        panels[0].set_ylabel("Regret (log)")
        measured = f"Solid: the regret that a share δ of {table.seeds.max():,} seeds exceed."
        bound = "Dotted: the appendix's bound for probability 1 − δ."
        sentences = filter(None, [setting, _settings(typed, runs), measured, bound])
        style.caption(canvas, " ".join(sentences), labeller)


def _settings(typed: Collection[str], runs: RunSet) -> str:
    labeller = Labeller(changed=lambda settings: {k: settings[k] for k in typed if k in settings})
    return labeller.describe_runs(runs, ("algo", "adversary"))


def _label(name: str, fit: pd.Series) -> str:
    if pd.isna(fit.exponent):
        return f"{name}: no fit, as regret is not positive"
    interval = "" if pd.isna(fit.low) else f" [{fit.low:z.2f}, {fit.high:z.2f}]"
    theorem = "" if pd.isna(fit.theorem) else f", theorem {fit.theorem:.3g}"
    gap = "\n" if "(" in name else " "
    return f"{name}:{gap}{fit.exponent:z.2f}{interval}{theorem}"


def _scale(axes: Axes, logarithmic: bool) -> None:
    """Set the axis so that it leaves room for the legend."""
    axes.set_yscale("log" if logarithmic else "linear")
    low, high = axes.get_ylim()
    room = 0.075 * sum(text.count("\n") + 1 for text in axes.get_legend_handles_labels()[1])
    axes.set_ylim(low, high * (high / low) ** room if logarithmic else high + room * (high - low))
    axes.legend(loc="upper left")
