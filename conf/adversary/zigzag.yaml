# Modular, with prices of ±1 that alternate in sign to defeat follow-the-leader
_target_: nsm_bench.adversaries.zigzag.Zigzag
n: 10
period: 1
