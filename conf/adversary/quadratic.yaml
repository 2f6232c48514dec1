# Not submodular: a random binary quadratic with many local minima (Baptista and Poloczek 2018)
_target_: nsm_bench.adversaries.quadratic.Quadratic
n: 10
reach: 10
noise: 0.5
