# Submodular: pays only for a whole team, so no single element shows its worth
_target_: nsm_bench.adversaries.team.Team
n: 10
k: 5
lam: 0.1
