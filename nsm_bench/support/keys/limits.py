"""The largest values that a config may request. See docs/reference/limits-and-platforms.md."""

MAX_ROUNDS = 10**9
MAX_N = 2000
MAX_SAMPLES = 10**6
MAX_REPEATS = 10_000
MAX_JOBS = 10_000
MAX_DELAY = 10**12
MAX_ENUMERATED_N = 20  # for anything that evaluates all 2^n subsets
MAX_EXPERTS_N = 16  # for learners that keep a weight for every subset
MAX_FILE_BYTES = 500 * 10**6
