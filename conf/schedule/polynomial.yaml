# ⌊t^gamma⌋: unbounded, as in the paper's assumption
_target_: nsm_bench.schedules.Polynomial
gamma: 0.5
