# Bandit feedback: adaptive_bandit's model, plus trials of random sets
_target_: nsm_bench.learners.ours.challenger_bandit.learner.ChallengerBandit
