# Bandit feedback: a (1+1) evolutionary algorithm for noisy losses
_target_: nsm_bench.learners.baselines.one_plus_one.OnePlusOne
mutants: 3
decay: 1
