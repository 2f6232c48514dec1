# Submodular: which products to stock, so that orders ship whole; by default, real orders
defaults:
  - common/table@_here_
  - _self_

_target_: nsm_bench.adversaries.baskets.Baskets
n: 12
lam: 0.8
samples: 50
basket: null
item: null
layout: auto
