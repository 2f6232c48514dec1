algo:
  name: doagd
  steps: fixed
  gamma: auto
adversary:
  name: mine.sticky
  'n': 3
  fee: 0.7
  history: ???
schedule:
  name: mine.slow_if_large
  play: ???
delay: 3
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
record_state: true
alpha: auto
beta: auto
comparator: best
comparator_every: 0
exact_up_to: 16
