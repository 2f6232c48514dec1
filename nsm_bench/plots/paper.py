"""The paper's Figures 1 to 3, each with a twin that shows the estimation error."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from nsm_bench.errors import InputError
from nsm_bench.storage.runs import Band, Run
from nsm_bench.system.processes import workers_deaf_to_ctrl_c

Key = tuple[str, int]  # algo and delay

STEP_SCALES = (1.0, 0.5, 0.2)
DELAYS = (0, 500, 1000, 2000)
FULL = [("doagd" if delay else "oagd", delay) for delay in DELAYS]
BANDIT = [("dbagd" if delay else "bagd", delay) for delay in DELAYS]
PANELS = {
    "(a) Full information": FULL,
    "(b) Bandit feedback": BANDIT,
    "(c) Feedback and delay together": [FULL[0], BANDIT[0], FULL[1], BANDIT[1]],
}
SUFFIXES = {"regret": "", "estimation_error": "_error"}


_FREE = ("algo", "delay", "step_scale", "repeats", "seed", "record_every")
_GUEST_LINES = (":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (1, 3)), (0, (8, 4)))


def papers_runs(runs: Sequence[Run]) -> dict[tuple[float, Key], Run]:
    """The paper's 24, and those of other learners that played the same game."""
    chosen = {(s, key): _only(runs, s, key) for s in STEP_SCALES for key in FULL + BANDIT}
    game = _game(chosen[STEP_SCALES[0], FULL[1]])
    for run in runs:
        scale, key = run.settings["step_scale"], (run.settings["algo"], run.settings["delay"])
        fits = scale in STEP_SCALES and key[1] in DELAYS and _game(run) == game
        if fits and key[0] not in dict(FULL + BANDIT):
            chosen.setdefault((scale, key), run)
    return chosen


def _game(run: Run) -> dict[str, Any]:
    return {key: value for key, value in run.settings.items() if not key.startswith(_FREE)}


@workers_deaf_to_ctrl_c()
def plot_paper(runs: Sequence[Run], folder: Path) -> list[Path]:
    """Returns the files' paths, without their endings."""
    # The workers may have started in another folder.
    chosen = papers_runs([replace(run, folder=run.folder.absolute()) for run in runs])
    folder = folder.absolute()
    guests = {key[0]: run.feedback for (_, key), run in chosen.items() if key not in FULL + BANDIT}
    if len(guests) > len(_GUEST_LINES):
        raise InputError(f"The panels have room for {len(_GUEST_LINES)} more learners at most.")
    parallel = Parallel(n_jobs=-1, max_nbytes=None)
    read = parallel(delayed(run.curves)(list(SUFFIXES)) for run in chosen.values())
    curves = dict(zip(chosen, read, strict=True))
    figures = {
        folder / f"figure{number}{suffix}": (
            {key: own[column].band() for (s, key), own in curves.items() if s == scale},
            column,
            chosen[scale, FULL[1]],
        )
        for number, scale in enumerate(STEP_SCALES, start=1)
        for column, suffix in SUFFIXES.items()
    }
    parallel(delayed(_draw)(stem, *content, guests) for stem, content in figures.items())
    return list(figures)


def _only(runs: Sequence[Run], step_scale: float, key: Key) -> Run:
    wanted = {"algo": key[0], "delay": key[1], "step_scale": step_scale}
    matches = [run for run in runs if wanted.items() <= run.settings.items()]
    if len(matches) != 1:
        raise InputError(
            f"The paper's figures need one finished run with algo={key[0]} delay={key[1]} "
            f"step_scale={step_scale:g}, but there are {len(matches)}."
        )
    return matches[0]


def _draw(
    stem: Path, curves: dict[Key, Band], column: str, example: Run, guests: dict[str, str]
) -> None:
    from nsm_bench.plots import style  # only the processes that draw load matplotlib

    with style.figure(stem, 10.5, 3.3 + 0.2 * len(guests), fit=False) as canvas:
        canvas.subplots_adjust(left=0.07, right=0.985, bottom=0.2, top=0.92, wspace=0.27)
        panels = canvas.subplots(1, 3)
        for axes, (title, keys) in zip(panels, PANELS.items(), strict=True):
            for algo, delay in keys:
                label = algo.upper() + (f", delay {delay}" if delay else ", no delay")
                look = style.look(DELAYS.index(delay), line=(algo, delay) in BANDIT)
                style.draw_curve(axes, curves[algo, delay], label, look)
            entries = len(keys)
            for (algo, feedback), line in zip(guests.items(), _GUEST_LINES, strict=False):
                beside = BANDIT if feedback == "bandit" else FULL
                own = [(algo, key[1]) for key in keys if key in beside and (algo, key[1]) in curves]
                for key in own:
                    look = style.look(DELAYS.index(key[1])) | {"linestyle": line, "marker": ""}
                    style.draw_curve(axes, curves[key], "", look)
                if own:  # one entry serves, since the colours already stand for the delays
                    axes.plot([], [], color="0.4", linestyle=line, label=style.literal(algo))
                    entries += 1
            axes.set_title(title, y=1)
            axes.set(xlabel="Round", ylabel=style.AXIS_LABELS[column])
            low, high = axes.dataLim.intervaly
            room = 0.42 + 0.17 * (entries - len(keys))  # for the legend
            axes.set_ylim(min(low, 0) - 0.02 * abs(high), high + room * (high - min(low, 0)))
            axes.legend(loc="upper left" if column == "regret" else "upper right")
        settings = example.settings
        style.caption(
            canvas,
            f"{settings['adversary']}, {settings['schedule']} delays, "
            f"step size × {settings['step_scale']:g}. "
            + style.interval_note({example.seeds}, "bands")
            + (example.comparator and f" Regret: {example.comparator}."),
        )
