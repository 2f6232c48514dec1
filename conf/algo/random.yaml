# Bandit: a uniformly random subset, the floor for every other result
_target_: nsm_bench.learners.baselines.random_sets.Random
