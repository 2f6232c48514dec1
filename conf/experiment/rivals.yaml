# @package _global_
# The experiment of Yang, Wan and Zhang (AAAI 2025, arXiv 2508.00523).
defaults:
  - override /adversary: sparse_learning
  - override /schedule: uniform

rounds: 8000
repeats: 10
lipschitz: auto # that paper gives no L
adversary:
  samples: 128
  noise: 0.1
  normalize: false
  scale: 0.5

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      delay: 9,19,499 # that paper's d = 10, 20 and 500 count from 1
      algo: doagd,dogd_nf,dbagd,dbgd_nf,bdbgd_nf
      algo.steps: max_delay
      algo.q: 0.01,0.1,1
