# @package _global_
# Algorithm 3 with its theorem's decreasing step size, under delays that grow like the root of t.
defaults:
  - override /algo: doagd
  - override /schedule: polynomial

algo:
  steps: theorem
schedule:
  gamma: 0.5
lipschitz: auto
repeats: 10
