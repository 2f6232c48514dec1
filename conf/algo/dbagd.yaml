# Algorithm 4: bandit feedback under delay, one pooled estimate a round
_target_: nsm_bench.learners.paper.agd.DBAGD
steps: fixed # η and μ are constants, set from the horizon; or theorem, or max_delay
gamma: auto
q: 1 # multiplies μ; it is not the paper's q_t
