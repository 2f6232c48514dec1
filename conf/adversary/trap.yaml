# Gradient descent can stall on it: the (α, β) guarantee is tight
_target_: nsm_bench.adversaries.trap.Trap
n: 10
alpha: 0.5
beta: 0.5
