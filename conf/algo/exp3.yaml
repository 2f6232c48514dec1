# Exponential weights over all subsets: bandit feedback, small n
_target_: nsm_bench.learners.baselines.experts.Exp3
