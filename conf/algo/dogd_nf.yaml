# Yang et al. 2025: full information, one step on each round's arrivals
_target_: nsm_bench.learners.baselines.dgd_nf.DOGDNF
