# Algorithm 3: full information under delay, one pooled gradient a round
_target_: nsm_bench.learners.agd.DOAGD
steps: fixed
gamma: auto
