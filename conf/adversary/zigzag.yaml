# Prices of ±1 that turn in time to defeat whoever follows the leader
_target_: nsm_bench.adversaries.zigzag.Zigzag
n: 10
period: 1
