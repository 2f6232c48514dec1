"""Time whole commands on one core, against the batched script and the literal transcription."""

import itertools
import statistics
import tempfile

from benchmarks.process import processor_seconds
from benchmarks.speed import time_literal

TRIES = 3
STEP_SCALES = (0.1, 0.2, 0.5, 1, 2, 5)
SWEEP = f"-m step_scale={','.join(map(str, STEP_SCALES))} delay=500 repeats=100"
SWEEP_SETTINGS = [(False, 500, scale) for scale in STEP_SCALES]
FIGURE_SETTINGS = list(itertools.product((False, True), (0, 500, 1000, 2000), (1, 0.5, 0.2)))
CUSTOM_ALGO = "algo=benchmarks.custom_code"

# The script's settings and momentum, and our commands that do the same.
COMPARISONS = (
    (FIGURE_SETTINGS, 0.0, {"the figures": "figures"}),
    (SWEEP_SETTINGS, 0.0, {"doagd": SWEEP, "doagd, every 25th row": f"{SWEEP} record_every=25"}),
    (
        SWEEP_SETTINGS,
        0.9,
        {
            "Momentum, compiled": f"{SWEEP} {CUSTOM_ALGO}.CompiledMomentum",
            "the same, every 25th row": f"{SWEEP} {CUSTOM_ALGO}.CompiledMomentum record_every=25",
            "Momentum in Python": f"{SWEEP} {CUSTOM_ALGO}.Momentum",
        },
    ),
)


def time_command(arguments: str) -> float:
    """Return the processor time of `python -m nsm_bench` with these arguments, on one core."""
    with tempfile.TemporaryDirectory() as out:
        return processor_seconds("-m", "nsm_bench", *arguments.split(), f"out={out}")


def main() -> None:
    columns = "speed-up over the script (range), and over the literal transcription"
    print(f"{'':28}{'script':>8}{'ours':>8}  {columns}")
    for settings, beta, commands in COMPARISONS:
        for arguments in commands.values():
            time_command(f"{arguments} rounds=600 repeats=1")  # fill the compile cache
        script = f"from benchmarks.batched import regrets; regrets({settings}, beta={beta})"
        tries = [
            (
                processor_seconds("-c", script),
                [time_command(arguments) for arguments in commands.values()],
            )
            for _ in range(TRIES)
        ]
        script_seconds = statistics.median(t for t, _ in tries)
        literal_seconds = time_literal()[1] * len(settings) * 1e6  # 100 seeds of 10,000 rounds each
        for i, name in enumerate(commands):
            our_seconds = statistics.median(times[i] for _, times in tries)
            speed_ups = [t / times[i] for t, times in tries]
            low, middle, high = min(speed_ups), statistics.median(speed_ups), max(speed_ups)
            ratios = (
                f"{middle:6.2f}× ({low:.2f} to {high:.2f}){literal_seconds / our_seconds:10.0f}×"
            )
            print(f"{name:28}{script_seconds:7.1f}s{our_seconds:7.1f}s{ratios}", flush=True)
