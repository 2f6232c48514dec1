# Yang et al. 2025: bandit feedback, one step on all that has arrived
_target_: nsm_bench.learners.baselines.dgd_nf.DBGDNF
q: 1
