# Batch Bayesian optimisation or, given a table, sensor selection
defaults:
  - common/table@_here_
  - common/regularizer@_here_
  - _self_

_target_: nsm_bench.adversaries.variance_reduction.VarianceReduction
n: 10
length_scale: 0.2
noise: 0.3
regularizer: cardinality
lam: 0.05
standardize: true
