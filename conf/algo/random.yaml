# No learning: a uniformly random subset in every round
_target_: nsm_bench.learners.baselines.random_sets.Random
