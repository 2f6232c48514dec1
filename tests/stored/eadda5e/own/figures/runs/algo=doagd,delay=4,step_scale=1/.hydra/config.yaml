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
delay: 4
rounds: 20
step_scale: 1.0
eta: auto
mu: auto
lipschitz: auto
init: random
seed: 0
repeats: 2
record_every: 1
record_early: false
record_state: false
alpha: auto
beta: auto
comparator: best
comparator_every: 0
exact_up_to: 16
