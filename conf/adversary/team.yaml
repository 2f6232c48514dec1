# Submodular: only a complete team is rewarded, so no single element reveals the reward
_target_: nsm_bench.adversaries.team.Team
n: 10
k: 5
lam: 0.1
