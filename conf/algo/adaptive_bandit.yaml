# Bandit feedback: Thompson sampling from a drifting linear model
_target_: nsm_bench.learners.ours.adaptive_bandit.AdaptiveBandit
