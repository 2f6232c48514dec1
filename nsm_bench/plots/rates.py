"""The figure of `make rates`, drawn from its two tables."""

import math
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from nsm_bench.plots import style

X_LABELS = {"rounds": "Horizon T", "delay": "Constant delay", "n": "Ground set size n"}
PAPERS = ("oagd", "doagd", "bagd", "dbagd")
COLUMNS = 3


def plot_rates(folder: Path) -> None:
    points = pd.read_csv(folder / "rates.csv")
    fits = pd.read_csv(folder / "exponents.csv").set_index(["adversary", "varied", "algo"])
    algos = list(dict.fromkeys([*(a for a in PAPERS if a in set(points.algo)), *points.algo]))
    panels = points.groupby(["adversary", "varied"], sort=False)
    rows = math.ceil(len(panels) / COLUMNS)
    with style.figure(folder / "rates", 12, 3.9 * rows + 0.6) as canvas:
        for i, ((adversary, varied), panel) in enumerate(panels):
            axes = canvas.add_subplot(rows, COLUMNS, i + 1)
            for algo, line in panel.groupby("algo", sort=False):
                name = algo.upper() if algo in PAPERS else style.literal(algo)
                look = style.look(algos.index(algo))
                label = _label(name, fits.loc[adversary, varied, algo])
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
            axes.set_title(f"{adversary}\n{panel.setting.iloc[0]}", fontsize=9)
            _scale(axes, logarithmic=adversary != "trap" and (panel.expected_regret > 0).all())
            if varied == "n":
                axes.set_xticks(line.value, map(str, line.value))
            axes.xaxis.set_minor_formatter(NullFormatter())
        style.caption(
            canvas,
            style.interval_note(set(points.seeds), "bars")
            + " Dotted: the appendix's explicit bounds with the true L." * int(points.bound.any())
            + "\nLegends: the fitted exponent and its 95% bootstrap interval over seeds.",
        )


def _label(name: str, fit: pd.Series) -> str:
    if pd.isna(fit.exponent):
        return f"{name}: no fit, as regret is not positive"
    interval = "" if pd.isna(fit.low) else f" [{fit.low:z.2f}, {fit.high:z.2f}]"
    theorem = "" if pd.isna(fit.theorem) else f", theorem {fit.theorem:.3g}"
    return f"{name}: {fit.exponent:z.2f}{interval}{theorem}"


def _scale(axes: Axes, logarithmic: bool) -> None:
    """Set the axis so that it leaves room for the legend."""
    axes.set_yscale("log" if logarithmic else "linear")
    low, high = axes.get_ylim()
    axes.set_ylim(low, high * (high / low) ** 0.3 if logarithmic else high + 0.3 * (high - low))
    axes.legend(loc="upper left")
