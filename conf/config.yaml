# The defaults of a run. `python -m nsm_bench --help` explains each key.
defaults:
  - _self_
  - algo: doagd
  - adversary: sparse_learning
  - schedule: constant
  - experiment: null

delay: 0
rounds: 10000
step_scale: 1
eta: auto
mu: auto
lipschitz: ${default_lipschitz}
default_lipschitz: auto # an adversary's file may change this; sparse_learning.yaml does
init: random
seed: 0
repeats: 1
record_every: 1
record_early: false
record_state: false
alpha: auto
beta: auto
comparator: best
comparator_every: 0
exact_up_to: 16
out: null
overwrite: false
