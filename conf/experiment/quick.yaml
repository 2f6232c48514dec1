# @package _global_
# A short run for trying things out. It combines with others, as in experiment=[step_sizes,quick].
rounds: 2000
repeats: 3
