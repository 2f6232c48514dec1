# Algorithm 3: full information under delay, one pooled gradient a round
_target_: nsm_bench.learners.paper.agd.DOAGD
steps: fixed
gamma: auto
