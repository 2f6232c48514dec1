# @package _global_
# The sweep behind the heat map. The Makefile sets T, the delay, n and the two lists of values.
defaults:
  - override /algo: ours
  - override /adversary: sparse_learning
  - override /schedule: uniform

record_every: ${rounds}

hydra:
  mode: MULTIRUN
