"""`make bench`: speed against the literal transcription, then time and memory at scale.

Name sections to run only those: python -m benchmarks speed
"""

import sys

from benchmarks import challengers, margins, scale, speed

SECTIONS = {"speed": speed.main, "scale": scale.main, "margins": margins.main}
SECTIONS["challengers"] = challengers.main

for name in sys.argv[1:] or ["speed", "scale"]:
    if name not in SECTIONS:
        sys.exit(f"Unknown section {name}: expected one of {', '.join(SECTIONS)}.")
    print(f"\n{name}", flush=True)
    SECTIONS[name]()
