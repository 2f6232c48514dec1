# What `leaderboard` plays. Copy this file and pass suite=FILE; a section left out stays as here.
algos: [doagd, dogd_nf, hedge, dorm_plus, adaptive, challenger,
        dbagd, dbgd_nf, bdbgd_nf, exp3, random, fixed, one_plus_one, bocs,
        adaptive_bandit, challenger_bandit, pairwise]

# Each has a name for the tables, and any keys of a run except algo and those that the schedules
# and delays below set: every learner runs on every loss under each of them.
losses:
  sparse_learning: {adversary: sparse_learning}
  moving support: {adversary: sparse_learning, adversary.move_every: 2000, comparator_every: 2000}
  regression: {adversary: regression}
  variance_reduction: {adversary: variance_reduction}
  graph_cut: {adversary: graph_cut}
  random_signs: {adversary: random_signs}
  block signs: {adversary: random_signs, adversary.block: 500}
  zigzag: {adversary: zigzag}
  team: {adversary: team, adversary.k: auto}
  trap: {adversary: trap}
  baskets: {adversary: baskets}
  quadratic: {adversary: quadratic}

# Every schedule is played at every delay; at 0 they are one and the same.
# A schedule that sets delay itself runs at that delay alone, unless you type delay=.
schedules:
  constant: {schedule: constant}
  heavy tail: {schedule: heavy_tail}
delays: [0, 500]

repeats: 30
tuning_repeats: 3
# The pick of those seeds must then beat the entrant's default, significantly, on this many others.
confirming_repeats: 12
# In place of tuning_repeats, by entrant.
own_tuning_repeats: {}

# Above this n, an entrant is shown as not run. For one that could play, but would take too long.
largest_n: {}

# Two learners tie if their difference is shown to be within this share of the larger regret.
margin: 0.05

# The name to print for any entrant, loss or delay, as in {doagd: DOAGD, constant 500: d = 500}.
labels: {}

# Under `all`, or under an entrant's name. An entrant is tuned over the keys that it uses.
# Whoever is tuned over step_scale and takes init is also tuned over init: [random, 0.5].
# Your own bandit gradient learner gets the algo.q of dbagd.
grids:
  all:
    step_scale: [1, 0.2, 5, 25, 125, 625]
  dbagd: &exploration
    algo.q: [1, 0.1, 0.01]
  dbgd_nf: *exploration
  bdbgd_nf: *exploration
  fixed:
    algo.set: [none, all]
  one_plus_one:
    algo.mutants: [3, 0.3, 1, 10, 30]
    algo.decay: [1, 0.5, 2]
  bocs:
    algo.spread: [1, 0.25, 0.5, 0.7, 2]
