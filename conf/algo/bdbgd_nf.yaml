# Yang et al. 2025: bandit feedback, one step for each block of rounds
_target_: nsm_bench.learners.baselines.bdbgd_nf.BDBGDNF
q: 1
