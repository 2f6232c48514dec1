# @package _global_
# The paper's sweep over step sizes (its Figures 1 to 3), at one delay.
delay: 500
repeats: 10

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      algo: doagd,dbagd
      step_scale: 1,0.5,0.2
