# Least-squares feature selection on a table; by default, sunspot numbers
defaults:
  - common/table@_here_
  - common/regularizer@_here_
  - _self_

_target_: nsm_bench.adversaries.regression.Regression
target: null
regularizer: range
lam: 0.003
standardize: true
