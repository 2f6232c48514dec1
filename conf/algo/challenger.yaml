# Full information: local search, a contest of sets, and a proved bound
_target_: nsm_bench.learners.ours.challenger.learner.Challenger
