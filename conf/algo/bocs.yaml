# Bandit feedback: Thompson sampling on pairs (Baptista and Poloczek 2018)
_target_: nsm_bench.learners.baselines.bocs.BOCS
spread: 1
