"""Run the benchmarks, as `make bench` does. Each section is a module with a `main` function.

Without arguments, those of speed and memory run. To run others, name them: `python -m benchmarks
verdicts`.
"""

import importlib
import sys

DEFAULT_SECTIONS = ("peer", "compiling", "cold", "speed", "scale")
SECTIONS = (
    *DEFAULT_SECTIONS,
    "agreement",
    "verdicts",
    "tuning",
    "pbo",
    "sizes",
    "service",
    "challengers",
)

for name in sys.argv[1:] or DEFAULT_SECTIONS:
    if name not in SECTIONS:
        sys.exit(f"Unknown section {name}: expected one of {', '.join(SECTIONS)}.")
    print(f"\n{name}", flush=True)
    importlib.import_module(f"benchmarks.{name}").main()
