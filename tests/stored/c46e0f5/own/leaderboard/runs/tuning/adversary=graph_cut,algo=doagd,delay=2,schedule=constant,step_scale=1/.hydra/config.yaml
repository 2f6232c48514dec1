algo:
  name: doagd
  steps: fixed
  gamma: auto
adversary:
  name: graph_cut
  'n': 3
  edge: 0.1
  bias: 0.5
  noise: 1.0
schedule:
  name: constant
delay: 2
rounds: 20
step_scale: 1.0
lipschitz: auto
init: random
seed: 1000000
repeats: 3
record_every: 1000000000
record_early: false
alpha: auto
beta: auto
comparator: best
comparator_every: 0
exact_up_to: 16
