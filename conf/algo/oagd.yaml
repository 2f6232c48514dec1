# Algorithm 1: gradient descent on the Lovász extension; full information
_target_: nsm_bench.learners.paper.agd.OAGD
steps: fixed
gamma: auto
