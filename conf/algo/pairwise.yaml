# Bandit feedback: Thompson sampling on pairs, with a residual for each set
_target_: nsm_bench.learners.ours.pairwise.Pairwise
