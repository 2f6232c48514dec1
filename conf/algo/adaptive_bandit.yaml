# Bandit feedback: Thompson sampling from a drifting linear model
_target_: nsm_bench.learners.adaptive_bandit.AdaptiveBandit
