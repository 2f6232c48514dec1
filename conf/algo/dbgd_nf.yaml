# Yang et al. 2025: bandit feedback, one step on each round's arrivals
_target_: nsm_bench.learners.baselines.dgd_nf.DBGDNF
q: 1
