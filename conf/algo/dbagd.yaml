# Algorithm 4: bandit feedback under delay, one pooled estimate a round
_target_: nsm_bench.learners.paper.agd.DBAGD
steps: fixed
gamma: auto
q: 1
