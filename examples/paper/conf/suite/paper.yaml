# Who is compared, on what, and how they are tuned. The Makefile sets T, the delay and n.
# A section that is left out, such as tuning_repeats, comes from nsm_bench's default suite.
algos: [ours, dbagd, dbgd_nf]

losses:
  sparse_learning: {adversary: sparse_learning}
schedules:
  uniform: {schedule: uniform}

# Every learner gets the same grid. The leaderboard adds the starting point to it.
grids:
  all:
    step_scale: [1, 0.2, 5, 25]
    algo.q: [1, 0.1, 0.01]
