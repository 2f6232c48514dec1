"""`make bench`: speed against the batched script, compiling, first runs, a round's cost, and scale.

Name sections to run those instead: python -m benchmarks verdicts
"""

import importlib
import sys

BY_DEFAULT = ("peer", "compiling", "cold", "speed", "scale")
SECTIONS = (
    *BY_DEFAULT,
    "agreement",
    "verdicts",
    "tuning",
    "pbo",
    "sizes",
    "service",
    "challengers",
)

for name in sys.argv[1:] or BY_DEFAULT:
    if name not in SECTIONS:
        sys.exit(f"Unknown section {name}: expected one of {', '.join(SECTIONS)}.")
    print(f"\n{name}", flush=True)
    importlib.import_module(f"benchmarks.{name}").main()
