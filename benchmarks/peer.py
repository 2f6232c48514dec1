"""Whole processes on one core, against the batched script and the literal transcription."""

import itertools
import statistics
import tempfile

from benchmarks.process import processor_seconds
from benchmarks.speed import baseline

TRIES = 3
STEPS = (0.1, 0.2, 0.5, 1, 2, 5)
SWEEP = f"-m step_scale={','.join(map(str, STEPS))} delay=500 repeats=100"
SIX = [(False, 500, scale) for scale in STEPS]
FIGURES = list(itertools.product((False, True), (0, 500, 1000, 2000), (1, 0.5, 0.2)))
OWN = "algo=benchmarks.own_code"

# The script's settings and momentum, and our commands that do the same.
GAMES = (
    (FIGURES, 0.0, {"the figures": "figures"}),
    (SIX, 0.0, {"doagd": SWEEP, "doagd, every 25th row": f"{SWEEP} record_every=25"}),
    (
        SIX,
        0.9,
        {
            "Momentum, compiled": f"{SWEEP} {OWN}.CompiledMomentum",
            "the same, every 25th row": f"{SWEEP} {OWN}.CompiledMomentum record_every=25",
            "Momentum in Python": f"{SWEEP} {OWN}.Momentum",
        },
    ),
)


def ours(words: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        return processor_seconds("-m", "nsm_bench", *words.split(), f"out={out}")


def main() -> None:
    print(f"{'':28}{'script':>8}{'ours':>8}   ahead by (range)     of the literal")
    for settings, beta, commands in GAMES:
        for words in commands.values():
            ours(f"{words} rounds=600 repeats=1")  # compile our own code
        script = f"from benchmarks.batched import regrets; regrets({settings}, beta={beta})"
        tries = [
            (processor_seconds("-c", script), [ours(words) for words in commands.values()])
            for _ in range(TRIES)
        ]
        theirs, literal = (
            statistics.median(t for t, _ in tries),
            baseline()[1] * len(settings) * 1e6,
        )
        for i, name in enumerate(commands):
            own = statistics.median(times[i] for _, times in tries)
            ahead = [t / times[i] for t, times in tries]
            low, middle, high = min(ahead), statistics.median(ahead), max(ahead)
            ratios = f"{middle:6.2f}× ({low:.2f} to {high:.2f}){literal / own:10.0f}×"
            print(f"{name:28}{theirs:7.1f}s{own:7.1f}s{ratios}", flush=True)
