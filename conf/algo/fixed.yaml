# No learning: always the same set, such as nothing or everything
_target_: nsm_bench.learners.baselines.fixed.Fixed
set: none
