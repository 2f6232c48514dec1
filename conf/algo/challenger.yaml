# Full information: local search and a contest of sets, with a regret bound
_target_: nsm_bench.learners.ours.challenger.learner.Challenger
