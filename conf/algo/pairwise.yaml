# Bandit: one Bayesian model of singles, pairs and each set's own residual
_target_: nsm_bench.learners.ours.pairwise.Pairwise
