# Algorithm 2: gradient descent on estimates from bandit feedback
_target_: nsm_bench.learners.paper.agd.BAGD
steps: fixed
gamma: auto
q: 1
