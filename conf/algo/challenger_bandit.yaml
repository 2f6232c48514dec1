# Bandit feedback: adaptive_bandit's model, moved to any set shown to beat it
_target_: nsm_bench.learners.ours.challenger_bandit.learner.ChallengerBandit
