# Flaspohler et al. 2021: regret matching over all subsets; full information
_target_: nsm_bench.learners.baselines.dorm_plus.DORMPlus
