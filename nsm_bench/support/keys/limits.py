"""The largest requests accepted. docs/performance.md explains them."""

MAX_ROUNDS = 10**9
MAX_N = 2000
MAX_SAMPLES = 10**6
MAX_REPEATS = 10_000
MAX_JOBS = 10_000
MAX_DELAY = 10**12
MAX_ENUMERATED_N = 20
MAX_EXPERTS_N = 16
MAX_FILE_BYTES = 500 * 10**6
