# Bandit: always the same set, such as nothing or everything
_target_: nsm_bench.learners.rivals.fixed.Fixed
set: none
