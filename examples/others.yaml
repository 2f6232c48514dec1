# Problems that others defined, for bandit learners. From this folder:
#   python -m nsm_bench leaderboard suite=others.yaml
algos: [random, fixed, dbagd, one_plus_one, bocs, adaptive_bandit, challenger_bandit, pairwise]

losses:
  contamination: {adversary: contamination.Contamination, adversary.n: 25, rounds: 300}
  OneMax: &pbo
    adversary: pbo.PBO
    adversary.function: 1
    adversary.n: 16
    adversary.noise: 0.2
    comparator: [0, 2, 4, 6, 8, 10, 12, 14]
    rounds: 500
  LeadingOnes: {<<: *pbo, adversary.function: 2}
  LABS: {<<: *pbo, adversary.function: 18}
  Ising torus: {<<: *pbo, adversary.function: 20}
  independent set: {<<: *pbo, adversary.function: 22}
  N queens: {<<: *pbo, adversary.function: 23}
  concatenated trap: {<<: *pbo, adversary.function: 24}
  NK landscape: {<<: *pbo, adversary.function: 25}

schedules:
  constant: {schedule: constant}
delays: [0, 20]
repeats: 20
