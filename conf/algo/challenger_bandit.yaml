# Bandit feedback: adaptive_bandit's model, moved to any set shown to beat it
_target_: nsm_bench.learners.challenger_bandit.ChallengerBandit
