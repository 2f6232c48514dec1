# ⌊delay·|S|/n⌋, for the set S that was played
_target_: nsm_bench.schedules.BySize
