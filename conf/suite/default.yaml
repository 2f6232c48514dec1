# What `leaderboard` runs. To change it, copy this file and pass suite=FILE.
# A section that your file leaves out is taken from this one.
algos: [doagd, dogd_nf, hedge, dorm_plus, adaptive, challenger,
        dbagd, dbgd_nf, bdbgd_nf, exp3, random, fixed, one_plus_one, bocs,
        adaptive_bandit, challenger_bandit, pairwise]

# Each loss has a name for the tables, and any keys of a run except algo and those that the
# schedules and delays below set. Every learner runs on every loss under every schedule and delay.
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

# Every schedule runs at every delay; at delay 0 they coincide, and run once.
# A schedule that sets delay itself runs at that delay alone, unless you type delay=.
schedules:
  constant: {schedule: constant}
  heavy tail: {schedule: heavy_tail}
delays: [0, 500]

repeats: 30
tuning_repeats: 3
# The best setting on the tuning seeds must significantly beat the default on this many new seeds.
confirming_repeats: 12
# The number of tuning seeds for particular learners, as in {bocs: 10}.
own_tuning_repeats: {}

# For learners that would take too long: above this n, the learner is shown as not run.
largest_n: {}

# Two learners tie if their difference is shown to be within this share of the larger regret.
margin: 0.05

# The name to print for any learner, loss or delay, as in {doagd: DOAGD, constant 500: d = 500}.
labels: {}

# Tuning grids, under `all`, or under a learner's name. A learner is tuned over the keys that it uses.
# A learner that is tuned over step_scale and takes init is also tuned over init: [random, 0.5].
# A custom bandit gradient learner gets the algo.q of dbagd.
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
