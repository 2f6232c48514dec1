# @package _global_
# The paper's experiment: Gaussian regression with a planted support
defaults:
  - /adversary/common/regularizer@adversary
  - _self_

adversary:
  _target_: nsm_bench.adversaries.sparse_learning.SparseLearning
  n: 10
  samples: 100
  k: 2
  start: 0
  noise: 0.01
  normalize: true
  scale: 1
  move_every: 0
  correlation: 0
  regularizer: range
  lam: 0.1

# L = 1 as in the authors' code, although the true bound is about 2.6.
default_lipschitz: 1
