# Yang et al. 2025: full information, one step on all that has arrived
_target_: nsm_bench.learners.baselines.dgd_nf.DOGDNF
