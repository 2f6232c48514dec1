# Modular, with independent ±1 weights: nothing can be learned
_target_: nsm_bench.adversaries.random_signs.RandomSigns
n: 10
block: 1
gamma: 0
active: all
