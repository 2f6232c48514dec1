# Exponential weights over all subsets: full information, small n
_target_: nsm_bench.learners.baselines.experts.Hedge
