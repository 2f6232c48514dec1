# n in the hundreds, against an exact S*. Sections that are left out are those of default.yaml.
algos: [doagd, dogd_nf, hedge, adaptive, challenger,
        dbagd, dbgd_nf, random, fixed, one_plus_one, adaptive_bandit, challenger_bandit, pairwise]

losses:
  baskets 100: {adversary: baskets, adversary.n: 100, rounds: 3000}
  baskets 300: {adversary: baskets, adversary.n: 300, rounds: 3000}
  graph_cut 100: {adversary: graph_cut, adversary.n: 100, rounds: 3000}
  graph_cut 300: {adversary: graph_cut, adversary.n: 300, rounds: 3000}
  sparse_learning 50: {adversary: sparse_learning, adversary.n: 50, rounds: 3000}

schedules:
  constant: {schedule: constant}
delays: [0, 100]
repeats: 20
largest_n: {challenger: 100}  # at n = 300 it takes about 15 ms a round
