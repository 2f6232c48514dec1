"""`make bench`: first runs, speed against the literal transcription, and time and memory at scale.

Name sections to run only those: python -m benchmarks speed
"""

import sys

from benchmarks import challengers, cold, margins, scale, speed

SECTIONS = {"speed": speed.main, "scale": scale.main, "margins": margins.main}
SECTIONS |= {"challengers": challengers.main, "cold": cold.main}

for name in sys.argv[1:] or ["cold", "speed", "scale"]:
    if name not in SECTIONS:
        sys.exit(f"Unknown section {name}: expected one of {', '.join(SECTIONS)}.")
    print(f"\n{name}", flush=True)
    SECTIONS[name]()
